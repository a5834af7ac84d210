import { quantitiesOf } from "../model/context.js";
import { Problem } from "../problem.js";
import { filtered, mapped } from "../records.js";
import { simulatedObservations } from "../simulated.js";
import { state, update } from "../state.js";
import { button, el } from "../ui/dom.js";
import { otherFields, textOf } from "../ui/form.js";
import { toast } from "../ui/messages.js";
import { NO_MODEL_CHOICES, estimateTable, numberField, selectField } from "./common.js";
import { parseObservations } from "./observations.js";

const TARGETS = [
  ["", "This model"],
  ["ricker", "A Ricker curve"],
  ["beverton-holt", "A Beverton-Holt curve"],
];
const ERRORS = [["", "Automatic"], "lognormal", "normal"];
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

  fields(context, texts) {
    const target = selectField("curve", "Fit", TARGETS, { more: true });
    const isCurve = textOf(target, texts) !== "";
    const names = isCurve ? ["spawners", "recruits"] : quantitiesOf(context).slice(0, 2);
    return [
      {
        path: ["observations"],
        label: "Observations",
        kind: "table",
        placeholder: `time,${names.join(",")}\n…`,
        hint: "Paste from a spreadsheet: time first, then columns named after states or outputs.",
        wide: true,
      },
      ...(isCurve
        ? [numberField("lag", "Years to recruitment", { placeholder: 0 })]
        : modelFields(context)),
      target,
      selectField("error", "Error", ERRORS, { more: true }),
      otherFields('{"bounds": {"r": [0, 2]}, "restarts": 30}'),
    ];
  },

  async request({ curve, observations, ...values }, context, signal) {
    if (curve && !observations) {
      throw Problem.at(
        ["observations"],
        "Paste a table with the columns time, spawners and recruits.",
      );
    }
    if (!curve && !values.estimate) throw Problem.at(["estimate"], "Tick something to estimate.");
    const text = observations ?? (await simulatedObservations(context, signal));
    const model = curve ? { model: curve, ...NO_MODEL_CHOICES } : { initial: context.initial };
    return { ...model, observations: parseObservations(text), ...values };
  },

  conclusion({ converged, identifiable, summary }) {
    const note = !state.forms.fit?.observations?.trim() && SIMULATED;
    if (!converged) return { label: "The fit did not converge", tone: "bad", summary, note };
    if (!identifiable)
      return { label: "The data leave some values open", tone: "caution", summary, note };
    return { label: "The values that fit best", summary, note };
  },

  details: (answer, context) => [
    estimateTable("Estimates", Object.entries(answer.estimates), answer.confidence),
    answer.model === context.description.id &&
      el(
        "div",
        { class: "buttons" },
        button("Run the model with these estimates", () => adopt(answer, context)),
      ),
  ],
};
