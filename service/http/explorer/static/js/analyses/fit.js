import { quantitiesOf } from "../model/context.js";
import { figure, interval } from "../numbers.js";
import { Problem } from "../problem.js";
import { filtered, mapped } from "../records.js";
import { simulatedObservations } from "../simulated.js";
import { entered, state, update } from "../state.js";
import { button } from "../ui/dom.js";
import { otherFields } from "../ui/form.js";
import { toast } from "../ui/messages.js";
import { estimateTable, numberField, selectField } from "./common.js";
import { parseObservations } from "./observations.js";

export const ERRORS = [["", "Automatic"], "lognormal", "normal"];
const SIMULATED =
  "These observations are simulated from the model's own values. Paste yours in the settings.";

function modelFields(context) {
  const names = [...context.scalars.keys()];
  const suggested = (context.suggestions.estimate ?? names.slice(0, 2)).join("\n");
  const choices = [...names, ...Object.keys(context.description.states)];
  return [
    {
      path: ["estimate"],
      label: "Estimate (a state stands for its start)",
      kind: "checks",
      choices,
      value: suggested,
      wide: true,
    },
  ];
}

function adopt({ parameters, estimates }, { description }) {
  const starts = filtered(
    mapped(estimates, ({ value }) => value),
    (name) => Object.hasOwn(description.states, name),
  );
  const changed = filtered(
    parameters,
    (name, value) => Object.hasOwn(estimates, name) || Array.isArray(value),
  );
  update({
    tab: "trajectory",
    parameters: { ...state.parameters, ...changed },
    initial: { ...state.initial, ...starts },
  });
  toast("The model now has the estimated values");
}

export const fit = {
  name: "fit",
  title: "Fit",
  isLong: true,
  controls: { nll: "AIC" },

  fields(context) {
    const names = quantitiesOf(context).slice(0, 2);
    return [
      {
        path: ["observations"],
        label: "Observations",
        kind: "table",
        placeholder: `time,${names.join(",")}\n…`,
        hint: "Paste from a spreadsheet: time first, then columns named after states or outputs.",
        wide: true,
      },
      ...modelFields(context),
      selectField("error", "Error", ERRORS, { more: true }),
      numberField("restarts", "Restarts", { placeholder: 12, more: true }),
      numberField("t_start", "Start time", { placeholder: "auto", more: true }),
      otherFields('{"bounds": {"r": [0, 2]}}'),
    ];
  },

  async request({ observations, ...values }, context, signal) {
    if (!values.estimate) throw Problem.at(["estimate"], "Tick something to estimate.");
    const text = observations ?? (await simulatedObservations(context, signal));
    return { initial: context.initial, observations: parseObservations(text), ...values };
  },

  conclusion: (answer) => ({
    ...fitConclusion(answer, "The values that fit best"),
    note: !entered("fit").observations?.trim() && SIMULATED,
  }),

  figures: fitFigures,

  steps: (answer, context) =>
    button("Run the model with these estimates", () => adopt(answer, context)),

  details: ({ estimates, confidence }) =>
    estimateTable("Estimates", Object.entries(estimates), confidence),
};

export function fitConclusion({ converged, identifiable, summary }, label) {
  if (!converged) return { label: "The fit did not converge", tone: "bad", summary };
  if (!identifiable) return { label: "The data leave some values open", tone: "caution", summary };
  return { label, summary };
}

const MOST_FIGURES = 4;

export function fitFigures({ estimates, confidence, aic }) {
  const estimated = Object.entries(estimates)
    .slice(0, MOST_FIGURES)
    .map(([name, each]) => [
      name,
      each.value,
      `${figure(100 * confidence)}% interval: ${interval(each)}`,
    ]);
  return [...estimated, ["AIC", aic, "lower is better, for the same data"]];
}
