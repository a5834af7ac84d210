import { unitOf } from "../model/context.js";
import { table, toneOf, words } from "../result/pieces.js";
import { otherFields, textOf } from "../ui/form.js";
import { editTheModel, inTimeUnits, numberField, selectField } from "./common.js";

const GOALS = [
  ["", "The best steady policy"],
  ["path", "The best path from the start"],
  ["rotation", "The best rotation"],
];
const TERMINALS = [
  ["sustain", "Fishing goes on"],
  ["free", "Nothing counts"],
];

function usualGoal({ definition, fleets }) {
  const isPriced = Object.values(fleets).some(({ price, cost }) => price && cost);
  return definition.rotation && !isPriced ? "rotation" : "path";
}

function goalFields(goal, context) {
  const { definition } = context.description;
  if (goal === "path") {
    const horizon = context.suggestions.span ?? definition.t_end;
    return [
      numberField("horizon", inTimeUnits("Horizon", context), { value: horizon }),
      selectField("terminal", "Past the horizon", TERMINALS, { value: "sustain" }),
    ];
  }
  if (goal !== "rotation") return [];
  const term = (name) =>
    numberField(["rotation", name], words(name), { placeholder: definition.rotation?.[name] });
  return ["price", "restock_cost", "cycle_cost"].map(term);
}

export const optimalHarvest = {
  name: "optimal-harvest",
  title: "Optimal harvest",
  isLong: true,

  fields(context, texts) {
    const goal = selectField("goal", "Find", GOALS, { value: usualGoal(context.description) });
    return [
      goal,
      numberField("discount_rate", "Discount rate", { placeholder: "5% a year" }),
      ...goalFields(textOf(goal, texts), context),
      otherFields('{"bounds": {"effort": [0, 5]}}'),
    ];
  },

  request({ goal, ...values }, { initial, description }) {
    if (goal === "path") return { ...values, initial };
    if (goal !== "rotation") return values;
    // A request leaves out an empty object, so this one restates the state that is stocked.
    const state = description.definition.rotation?.state ?? null;
    return { ...values, rotation: { state, ...values.rotation } };
  },

  remedy: editTheModel,

  conclusion: ({ status, summary }) => ({
    label: status === "optimal" ? "The policy that earns most" : words(status),
    tone: status === "optimal" ? "plain" : toneOf(status),
    summary,
  }),

  figures({ steady_state: steady, rotation, present_value, status_quo_present_value }, context) {
    const figures = [
      ["Present value", present_value ?? steady?.present_value],
      ["Present value with no change", status_quo_present_value],
      ["Steady profit", steady?.profit, "before tax"],
      [inTimeUnits("Harvest after", context), rotation?.period],
      ["Stock with", rotation?.restock, rotation && unitOf(rotation.state, context)],
      ["Profit of a cycle", rotation?.profit],
    ];
    return figures.filter(([, value]) => value != null);
  },

  details: ({ steady_state: steady }, context) =>
    steady && [
      table(
        "The steady policy",
        ["Fleet", "Effort", "Catch", "Tax that brings it about"],
        Object.entries(steady.effort).map(([fleet, effort]) => [
          fleet,
          effort,
          steady.catch[fleet],
          steady.tax[fleet],
        ]),
      ),
      table(
        "The stock under it",
        ["State", "Unit", "Level", "Shadow price"],
        Object.entries(steady.state).map(([name, level]) => [
          name,
          unitOf(name, context),
          level,
          steady.shadow_prices[name],
        ]),
      ),
    ],
};
