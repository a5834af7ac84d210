// The section for models: it joins the picker, the values, the editor and the analyses.

import { ANALYSES } from "../analyses/index.js";
import { callForJson } from "../api.js";
import { Latest } from "../latest.js";
import { valueText } from "../numbers.js";
import { Problem } from "../problem.js";
import { compact, filtered, isRecord } from "../records.js";
import { notice } from "../result/pieces.js";
import { ResultView } from "../result/view.js";
import { DEFAULTS, FRESH_MODEL, enter, entered, state, update } from "../state.js";
import { button, byId, fill } from "../ui/dom.js";
import { readForm, settingsOf, showForm } from "../ui/form.js";
import { createTabs } from "../ui/tabs.js";
import { nameControls } from "../ui/wording.js";
import { showAbout, titleOf } from "./about.js";
import { showAtAge } from "./at-age.js";
import { contextOf, quantitiesOf } from "./context.js";
import { describe, described } from "./describe.js";
import { showEditor } from "./editor.js";
import { showPicker } from "./picker.js";
import { hasRules, ruleFields, withRules } from "./rules.js";
import { showValues } from "./values.js";

const RULES_LEFT_OUT = "This analysis leaves out the season, quota and trigger.";
// What the API's messages call the tabs, and the controls outside this tab's form.
const OTHER_CONTROLS = {
  ...Object.fromEntries(ANALYSES.map(({ name, title }) => [name, title])),
  initial: "Start",
  equilibria: "Stability",
  parameters: "Parameters",
  column: "Column",
  fleets: "Fleets",
  from: "From",
  to: "To",
  t_end: "Run until",
};

const root = byId("workbench");
const result = new ResultView(byId("model-result"), [
  byId("picker"),
  byId("controls"),
  byId("settings"),
]);
const showTab = createTabs(byId("tabs"), byId("panel"), ANALYSES, (tab) => update({ tab }));
const loading = new Latest();
let models = null;
let shown = null;
let shownStock = null;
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
  const context = { ...contextOf(description, state), edit: startEditing };
  if (description !== shown || state.stock !== shownStock) showAbout(context, startEditing);
  [shown, shownStock] = [description, state.stock];
  showRules(context);
  showAtAge();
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

function showRules(context) {
  const fields = ruleFields(context, state.rules);
  showForm(byId("rules-form"), fields, state.rules, (rules) => update({ rules }));
  const inForce = hasRules(state.rules);
  if (inForce && !byId("rules").classList.contains("changed")) byId("rules").open = true;
  byId("rules").classList.toggle("changed", inForce);
}

/** The context under the rules in force. A fault in them waits until the request is made. */
function ruledContext({ takesRules }, context) {
  if (!hasRules(state.rules)) return context;
  if (!takesRules) return { ...context, rulesNote: RULES_LEFT_OUT };
  try {
    return withRules(context, state.rules);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return { ...context, fault: error };
  }
}

function showAnalysis(analysis, plain) {
  const { name, title } = analysis;
  const context = ruledContext(analysis, plain);
  const texts = entered(name);
  const fields = analysis.fields?.(context, texts) ?? [];
  document.title = `${title} · ${titleOf(context)} · Shoal`;
  byId("settings").hidden = !fields.length;
  showForm(byId("settings-form"), fields, texts, (changed) => enter(name, changed));
  nameControls(fields, { ...OTHER_CONTROLS, ...analysis.controls }, [
    ...context.scalars.keys(),
    ...quantitiesOf(context),
    ...Object.keys(context.description.fleets),
  ]);
  const settings = [...modelSettings(context), ...settingsOf(fields, texts)];
  result.show(analysis, { ...context, settings }, async (signal) => {
    if (context.fault) throw context.fault;
    const values = readForm(fields, texts);
    const asked = analysis.request ? await analysis.request(values, context, signal) : values;
    const { base } = context;
    const { other = {} } = values;
    // A schedule that is typed in joins the season's.
    const isJoined = base.schedules && isRecord(other.schedules);
    const joined = isJoined && { schedules: { ...base.schedules, ...other.schedules } };
    return compact({ ...base, ...asked, other: undefined, ...other, ...joined });
  });
}

/** All that was chosen of the model, as [label, text], for telling pinned runs apart. */
function modelSettings(context) {
  const { description, parameters, rulesNote } = context;
  const chosen = (record, prefix) =>
    Object.entries(record).map(([name, value]) => [`${prefix}${name}`, String(value)]);
  return [
    ["Model", titleOf(context)],
    ["Equations", JSON.stringify(isRecord(state.model) ? state.model : description.equations)],
    ["Preset", state.preset || "None"],
    ...chosen(state.options, "Option "),
    ...[...parameters].map(([name, { value }]) => [name, valueText(value)]),
    ...chosen(state.initial, "Start of "),
    ["Rules", rulesNote ?? "None"],
  ];
}

function setEditing(editing) {
  isEditing = editing;
  root.classList.toggle("editing", editing);
  byId("controls").hidden = editing;
  byId("editor").hidden = !editing;
  byId("show-values").ariaPressed = String(!editing);
  byId("show-editor").ariaPressed = String(editing);
  const description = described(state);
  if (editing && description) showEditor(contextOf(description, state));
}

/** For a visit whose purpose is to write equations. */
export function editOnArrival() {
  setEditing(true);
  byId("adjust").open = true;
}

function startEditing() {
  editOnArrival();
  byId("editor").querySelector("textarea")?.focus();
}

byId("show-values").onclick = () => setEditing(false);
byId("show-editor").onclick = () => setEditing(true);
setEditing(false);
