// The section for models: it joins the picker, the values, the editor and the analyses.

import { ANALYSES } from "../analyses/index.js";
import { callForJson } from "../api.js";
import { Latest } from "../latest.js";
import { Problem } from "../problem.js";
import { compact, filtered } from "../records.js";
import { notice } from "../result/pieces.js";
import { ResultView } from "../result/view.js";
import { DEFAULTS, FRESH_MODEL, enter, entered, state, update } from "../state.js";
import { button, byId, fill } from "../ui/dom.js";
import { readForm, showForm } from "../ui/form.js";
import { createTabs } from "../ui/tabs.js";
import { showAbout } from "./about.js";
import { contextOf } from "./context.js";
import { describe, described } from "./describe.js";
import { showEditor } from "./editor.js";
import { showPicker } from "./picker.js";
import { showValues } from "./values.js";

const root = byId("workbench");
const result = new ResultView(byId("model-result"), [
  byId("picker"),
  byId("values"),
  byId("settings"),
]);
const showTab = createTabs(byId("tabs"), byId("panel"), ANALYSES, (tab) => update({ tab }));
const loading = new Latest();
let models = null;
let shown = null;
let isEditing = false;

export function hideWorkbench() {
  root.hidden = true;
  loading.stop();
  result.stop();
}

export function showWorkbench() {
  root.hidden = !models;
  showTab(state.tab);
  const description = described(state);
  if (models) showPicker(models, description ?? shown, setEditing);
  if (!models || !description) return load();
  loading.stop();
  if (dropStrayValues(description)) return;
  if (description !== shown) showAbout(description, startEditing);
  shown = description;
  const context = { ...contextOf(description, state), edit: startEditing };
  showValues(context);
  if (isEditing) showEditor(context);
  showAnalysis(
    ANALYSES.find(({ name }) => name === state.tab),
    context,
  );
}

function load() {
  result.wait({ cancel: () => loading.stop(), repeat: load });
  loading.run(async (signal) => {
    try {
      models ??= (await callForJson("v1/models", { signal })).models;
      await describe(state, signal);
      if (!signal.aborted) showWorkbench();
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      explain(error);
    }
  });
}

function explain(problem) {
  const again = button("Try again", () => update({}));
  if (!models) return fill(byId("page-problem"), notice(problem.title, problem.message, again));
  root.hidden = false;
  showPicker(models, shown, setEditing);
  // With nothing described, as after a faulty link, there are no controls with which to mend it.
  const afresh =
    !shown && button("Start afresh", () => update({ model: DEFAULTS.model, ...FRESH_MODEL }));
  result.showProblem(problem, problem.faults.length ? afresh : again);
}

/** An option can take a parameter or a state away, and with it the control for its value. */
function dropStrayValues(description) {
  const known = (given, declared) => filtered(given, (name) => Object.hasOwn(declared, name));
  const parameters = known(state.parameters, description.parameters);
  const initial = known(state.initial, description.states);
  const isStray =
    JSON.stringify([parameters, initial]) !== JSON.stringify([state.parameters, state.initial]);
  if (isStray) update({ parameters, initial });
  return isStray;
}

function showAnalysis(analysis, context) {
  const { name, title } = analysis;
  const texts = entered(name);
  const fields = analysis.fields?.(context, texts) ?? [];
  document.title = `${title} · ${context.description.title} · Shoal`;
  byId("settings").hidden = !fields.length;
  showForm(byId("settings-form"), fields, texts, (changed) => enter(name, changed));
  result.show(analysis, context, async (signal) => {
    const values = readForm(fields, texts);
    const asked = analysis.request ? await analysis.request(values, context, signal) : values;
    return compact({ ...context.base, ...asked, other: undefined, ...values.other });
  });
}

function setEditing(editing) {
  isEditing = editing;
  root.classList.toggle("editing", editing);
  byId("values").hidden = editing;
  byId("editor").hidden = !editing;
  byId("show-values").ariaPressed = String(!editing);
  byId("show-editor").ariaPressed = String(editing);
  const description = described(state);
  if (editing && description) showEditor(contextOf(description, state));
}

function startEditing() {
  setEditing(true);
  byId("adjust").open = true;
  byId("editor").querySelector("textarea")?.focus();
}

byId("show-values").onclick = () => setEditing(false);
byId("show-editor").onclick = () => setEditing(true);
setEditing(false);
