// The section for assessment: files are read into series, and the series are assessed.

import { callForJson } from "../api.js";
import { Latest } from "../latest.js";
import { Problem } from "../problem.js";
import { ResultView } from "../result/view.js";
import { simulatedStock } from "../simulated.js";
import { enter, entered, state, update } from "../state.js";
import { byId, el, fill } from "../ui/dom.js";
import { clearFaults, showFaults } from "../ui/faults.js";
import { readForm, settingsOf, showForm } from "../ui/form.js";
import { toast } from "../ui/messages.js";
import { nameControls } from "../ui/wording.js";
import { CHOICE_FIELDS, offeredChoices } from "./choices.js";
import { compressed, listUploads, receiveFiles, withFiles } from "./files.js";
import { METHOD_WORDS, methodFields, requestOf } from "./form.js";
import { allTicked, showIndices, usedIndices, withTickedIndices } from "./indices.js";
import { assessment } from "./report.js";

const SAMPLE_NAME = "A simulated stock, whose true MSY is 1,000";
const root = byId("assessment");
const result = new ResultView(byId("stock-result"), byId("method"));
const reading = new Latest();
// Files cannot go into a link, so they are no part of the state. The series read from them are.
let uploads = [];
let choices = {};
let dataOfUploads = null;

export function hideAssessment() {
  root.hidden = true;
  if (state.data) result.stop();
}

export function showAssessment() {
  const { data } = state;
  const texts = entered("assessment");
  root.hidden = false;
  // A link, or the Back button, brings series that are not those of the files.
  if (JSON.stringify(data) !== JSON.stringify(dataOfUploads)) hold([], {});
  document.title = `${data?.stock ?? "Assess a stock"} · Shoal`;
  const fields = methodFields(texts);
  const used = usedIndices(data, texts);
  const onChange = (changed) => enter("assessment", changed);
  showHeading(data, used);
  showIndices(data, texts, onChange);
  showForm(byId("method-form"), fields, texts, onChange);
  nameControls([...CHOICE_FIELDS, ...fields], METHOD_WORDS, Object.keys(data?.indices ?? {}));
  byId("introduction").hidden = Boolean(data || uploads.length);
  if (!data && !uploads.length) result.clear();
  if (!data) return;
  const settings = [
    ["Stock", data.stock],
    ["Data", JSON.stringify([data.year, data.catch, data.indices, data.errors, data.timing])],
    ["Indices", used.join(", ") || "None"],
    ...settingsOf(fields, texts),
  ];
  result.show(assessment, { settings, hasIndex: used.length > 0 }, () =>
    requestOf(withTickedIndices(data, texts), readForm(fields, texts)),
  );
}

function showHeading(data, used) {
  const unused = Object.keys(data?.indices ?? {}).filter((name) => !used.includes(name));
  const held = [
    used.length ? `${used.length > 1 ? "Indices" : "Index"}: ${used.join(", ")}` : "No index",
    ...(unused.length ? [`Left out: ${unused.join(", ")}`] : []),
  ].join(" · ");
  fill(
    byId("stock-heading"),
    el("h1", {}, data?.stock ?? "Assess a stock"),
    el(
      "p",
      { class: "lede" },
      "A surplus-production model, fitted to catch and abundance and then checked.",
    ),
    data && el("p", { class: "byline" }, `${data.year[0]} to ${data.year.at(-1)} · ${held}`),
  );
}

function hold(newUploads, newChoices) {
  [uploads, choices, dataOfUploads] = [newUploads, newChoices, null];
  listUploads(uploads, read);
  byId("choices").hidden = !uploads.length;
  byId("choices").open &&= Object.keys(choices).length > 0;
  showForm(byId("choices-form"), CHOICE_FIELDS, choices, (changed) => read(uploads, changed));
  clearFaults(byId("choices"));
  reading.stop();
}

/** The last answer goes at once, so that it is never taken for that of the new files. */
function read(newUploads, newChoices = choices) {
  hold(newUploads, newUploads.length ? newChoices : {});
  result.clear();
  // What was unticked belonged to the last stock.
  const texts = uploads.length ? entered("assessment") : allTicked(entered("assessment"));
  update({ tab: "assessment", data: null, forms: { ...state.forms, assessment: texts } });
  if (!uploads.length) return;
  result.wait({ cancel: () => reading.stop(), repeat: () => read(uploads) });
  reading.run(upload);
}

async function upload(signal) {
  const body = new FormData();
  try {
    for (const { role, file } of uploads) body.append(role, await compressed(file), file.name);
    const query = readForm(CHOICE_FIELDS, choices);
    const data = await callForJson("v1/series", { method: "POST", body, query, signal });
    dataOfUploads = uploads[0].isSample ? { ...data, stock: SAMPLE_NAME } : data;
    update({ data: dataOfUploads });
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Problem)) throw error;
    const offered = offeredChoices(error, choices, (chosen) => read(uploads, chosen));
    const title = offered.length ? "A choice is needed" : "The data could not be read";
    result.showProblem(error, offered, title);
    showFaults(byId("choices"), error.faults);
  }
}

receiveFiles((files) => read(withFiles(uploads, files)));
byId("use-sample").onclick = () =>
  simulatedStock().then(
    (file) => read([{ file, role: "file", isSample: true }], {}),
    (error) => toast(error.message),
  );
