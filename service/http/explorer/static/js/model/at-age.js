// Loading a table at age into the model `catch-at-age`.

import { callForJson } from "../api.js";
import { spelledChoices } from "../assessment/choices.js";
import { Latest } from "../latest.js";
import { Problem } from "../problem.js";
import { filtered } from "../records.js";
import { notice, warningList } from "../result/pieces.js";
import { state, update } from "../state.js";
import { button, byId, el, fill, textBox } from "../ui/dom.js";

const MODEL = "catch-at-age";
const RECRUITMENT =
  "A table at age does not give recruitment, on which MSY depends. Set it below, or fit a curve.";
const CHOICES = { sheet: "Sheet", column: "Column", decimal: "Decimal mark", where: "Only" };

const [zone, input, report] = ["at-age", "at-age-input", "at-age-report"].map(byId);
const reading = new Latest();
// The lists that the report tells of.
let loaded = null;

export function showAtAge() {
  zone.hidden = state.model !== MODEL;
  const isGone =
    loaded && !Object.keys(loaded).some((name) => Object.hasOwn(state.parameters, name));
  if (!zone.hidden && !isGone) return;
  reading.stop();
  loaded = null;
  fill(report);
}

function read(file, query = {}) {
  report.ariaBusy = "true";
  reading.run(async (signal) => {
    const body = new FormData();
    body.append("file", file);
    try {
      takeUp(file, query, await callForJson("v1/at-age", { method: "POST", body, query, signal }));
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      fill(
        report,
        notice("The table could not be read", error.message, offers(error, file, query)),
        columnBox(file, query),
      );
    } finally {
      report.ariaBusy = "false";
    }
  });
}

function offers({ message }, file, query) {
  const offer = ([field, value]) =>
    button(`${CHOICES[field]}: ${value}`, () =>
      read(file, { ...query, [field]: [query[field] ?? [], value].flat() }),
    );
  return spelledChoices(message)
    .filter(([field]) => Object.hasOwn(CHOICES, field))
    .map(offer);
}

/** For headings that the reader does not know. */
function columnBox(file, query) {
  const box = textBox([query.column ?? []].flat().join("; "), {
    id: "at-age-columns",
    placeholder: "m=Mortality; maturity=Ripe",
    onchange() {
      const column = box.value.split(";").map((pair) => pair.trim());
      read(file, { ...query, column: column.filter(Boolean) });
    },
  });
  return el("div", { class: "field" }, el("label", { for: box.id }, CHOICES.column), box);
}

function takeUp(file, query, { parameters, ages, warnings }) {
  loaded = parameters;
  // The last table's lists, and the starts that were set for its ages, belong to another stock.
  const kept = filtered(state.parameters, (_, value) => !Array.isArray(value));
  update({ parameters: { ...kept, ...parameters }, initial: {} });
  fill(
    report,
    el("p", {}, el("strong", {}, `Ages ${ages[0]} to ${ages.at(-1)} are from ${file.name}.`)),
    warningList(warnings),
    (query.column || warnings.some(({ code }) => code === "unused_series")) &&
      columnBox(file, query),
    el("p", {}, RECRUITMENT),
    button("Fit a stock-recruit curve", () => update({ tab: "recruitment" })),
  );
}

byId("choose-at-age").onclick = () => input.click();
input.onchange = () => {
  if (input.files.length) read(input.files[0]);
  // So that the same file can be chosen again once it is mended.
  input.value = "";
};
zone.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  // Dropped anywhere else, a file is taken for catches.
  event.preventDefault();
  read(event.dataTransfer.files[0]);
});
