// The section that fits a stock-recruit curve, and hands it to the models that take one.

import { estimateTable, numberField, selectField } from "./analyses/common.js";
import { ERRORS, fitConclusion, fitFigures } from "./analyses/fit.js";
import { parseObservations } from "./analyses/observations.js";
import { chooseModel } from "./model/picker.js";
import { Problem } from "./problem.js";
import { filtered, mapped } from "./records.js";
import { ResultView } from "./result/view.js";
import { simulatedRecruitment } from "./simulated.js";
import { enter, entered, state, update } from "./state.js";
import { button, byId } from "./ui/dom.js";
import { otherFields, readForm, settingsOf, showForm } from "./ui/form.js";
import { toast } from "./ui/messages.js";
import { nameControls } from "./ui/wording.js";

const TAB = "recruitment";
const CURVES = { ricker: "Ricker", "beverton-holt": "Beverton-Holt" };
const HEADINGS = {
  spawners: /^(s$|ssb|stock$|spawn|escapement|eggs)/i,
  recruits: /^(r$|rec)/i,
};
// The options and parameters by which a model could have had another curve.
const OTHER_CURVE = ["by_steepness", "productivity", "steepness", "R0", "ln_alpha"];
const SIMULATED =
  "These data are simulated from a Ricker curve with a 3 and b 0.00002. Paste your own.";

const FIELDS = [
  {
    path: ["observations"],
    label: "Spawners and recruits by year",
    kind: "table",
    placeholder: "year,spawners,recruits\n2001,52000,61000\n…",
    hint: "Paste from a spreadsheet. The year comes first, and “SSB” will do for spawners.",
    wide: true,
  },
  selectField("curve", "Curve", Object.entries(CURVES), {
    value: "ricker",
    at: ["model"],
    wide: true,
  }),
  numberField("lag", "Age at recruitment (years)", {
    placeholder: 0,
    hint: "Leave it at 0 if each row has the recruits beside their parents.",
    wide: true,
  }),
  selectField("error", "Error", ERRORS, { more: true }),
  otherFields('{"confidence": 0.9}'),
];

const recruitment = {
  name: "fit",
  tab: TAB,
  isLong: true,

  conclusion: (answer) => ({
    ...fitConclusion(answer, `The ${CURVES[answer.model]} curve that fits best`),
    note: !entered(TAB).observations?.trim() && SIMULATED,
  }),

  figures: fitFigures,

  curves: ({ curve }) => [
    { title: "Recruits", across: "Spawners", x: curve.x, y: curve.values.recruits },
  ],

  steps: ({ converged, use_with: uses }) =>
    converged &&
    Object.entries(uses).map(([id, use]) => button(`Use it in the ${id} model`, () => adopt(use))),

  details: ({ estimates, confidence }) =>
    estimateTable("Estimates", Object.entries(estimates), confidence),
};

/** The model keeps its other values, such as a table at age, if it is the one last on view. */
function adopt({ model, options = {}, parameters }) {
  if (state.model !== model) chooseModel(model);
  const kept = (record) => filtered(record, (name) => !OTHER_CURVE.includes(name));
  update({
    tab: "yield",
    // A start that was set under the old curve may be in other units.
    initial: {},
    options: { ...kept(state.options), ...options },
    parameters: { ...kept(state.parameters), ...parameters },
  });
  toast("The model has the curve. Check that its weights or fecundities are in the data's units.");
}

/** The table's spawners and recruits, under the names that the API takes. */
function pairsIn(text) {
  const { time, values } = parseObservations(text);
  const column = (pattern, wanted) => {
    const names = Object.keys(values);
    const found = names.includes(wanted) ? [wanted] : names.filter((name) => pattern.test(name));
    if (found.length === 1) return values[found[0]];
    const fault = found.length ? `${found.join(" and ")} could each be` : "No column is";
    throw Problem.at(["observations"], `${fault} the ${wanted}. Head one column “${wanted}”.`);
  };
  if (Object.keys(values).length < 2)
    throw Problem.at(["observations"], "Give three columns: year, spawners and recruits.");
  return { time, values: mapped(HEADINGS, column) };
}

const form = byId("recruitment-form");
const result = new ResultView(byId("recruitment-result"), form);

export function hideRecruitment() {
  byId(TAB).hidden = true;
  result.stop();
}

export function showRecruitment() {
  const texts = entered(TAB);
  byId(TAB).hidden = false;
  document.title = "Stock and recruitment · Shoal";
  showForm(form, FIELDS, texts, (changed) => enter(TAB, changed));
  nameControls(FIELDS);
  result.show(recruitment, { settings: settingsOf(FIELDS, texts) }, () => {
    const { curve, observations, other, ...values } = readForm(FIELDS, texts);
    return {
      model: curve,
      observations: pairsIn(observations ?? simulatedRecruitment()),
      ...values,
      ...other,
    };
  });
}
