import { unitOf } from "../model/context.js";
import { words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { enter, entered } from "../state.js";
import { button } from "../ui/dom.js";
import { otherFields, textOf } from "../ui/form.js";
import { editTheModel, inTimeUnits, numberField, selectField } from "./common.js";
import { lacksPrices, priceFields, priceNote, withPrices } from "./prices.js";

const NAME = "optimal-harvest";
const GOALS = [
  ["", "The best steady policy"],
  ["path", "The best path from the start"],
  ["rotation", "The best rotation"],
];
const HEADINGS = {
  optimal: "The policy that earns most",
  not_a_maximum: "The golden-rule equilibrium, though a varying effort earns more",
  extinction: "The policy that earns most empties the stock",
  undetermined: "The best policy is undetermined",
};
const TERMINALS = [
  ["sustain", "Fishing goes on"],
  ["free", "Nothing counts"],
];

function usualGoal(context) {
  const { definition, fleets } = context.description;
  const onlyRotates = lacksPrices(context) || !Object.keys(fleets).length;
  return definition.rotation && onlyRotates ? "rotation" : "";
}

function goalFields(goal, context) {
  const { definition } = context.description;
  if (goal === "path") {
    const horizon = context.suggestions.span ?? definition.t_end;
    return [
      numberField("horizon", inTimeUnits("Horizon", context), { value: horizon }),
      selectField("terminal", "Past the horizon", TERMINALS, { value: "sustain" }),
      ...priceFields(context),
      numberField("steps", "Steps", { placeholder: "auto", more: true }),
    ];
  }
  if (goal !== "rotation") return priceFields(context);
  const term = (name) =>
    numberField(["rotation", name], words(name), { placeholder: definition.rotation?.[name] });
  return ["price", "restock_cost", "cycle_cost"].map(term);
}

export const optimalHarvest = {
  name: NAME,
  title: "Optimal harvest",
  isLong: true,
  controls: { horizon: "Horizon", rotation: "The best rotation", ...Object.fromEntries(TERMINALS) },

  fields(context, texts) {
    const goal = selectField("goal", "Find", GOALS, { value: usualGoal(context) });
    return [
      goal,
      numberField("discount_rate", "Discount rate", {
        placeholder: "5% a year",
        hint: `0.05 is 5% each ${context.description.time_unit || "unit of time"}`,
      }),
      ...goalFields(textOf(goal, texts), context),
      otherFields('{"bounds": {"effort": [0, 5]}}'),
    ];
  },

  request({ goal, ...values }, context) {
    const { initial, description } = context;
    if (goal !== "rotation") return withPrices(goal ? { ...values, initial } : values, context);
    // A request leaves out an empty object, so this one restates the state that is stocked.
    const state = description.definition.rotation?.state ?? null;
    return { ...values, rotation: { state, ...values.rotation } };
  },

  remedy: editTheModel,

  conclusion: ({ status, summary, rotation }, context) => ({
    label: HEADINGS[status] ?? words(status),
    tone: status === "optimal" ? "plain" : "caution",
    summary,
    note: !rotation && priceNote(context),
  }),

  figures({ steady_state: steady, rotation, present_value, status_quo_present_value }, context) {
    const figures = [
      present_value === null
        ? ["Present value", steady?.present_value, "once at the steady state"]
        : ["Present value", present_value],
      ["Present value with no change", status_quo_present_value],
      ["Steady profit", steady?.profit, "before tax"],
      [inTimeUnits("Harvest after", context), rotation?.period],
      ["Stock with", rotation?.restock, rotation && unitOf(rotation.state, context)],
      ["Profit of a cycle", rotation?.profit],
    ];
    return figures.filter(([, value]) => value != null);
  },

  // The summary sends the reader to the path where a steady policy may not be the best.
  steps: ({ summary }, { request }) =>
    summary.includes("'horizon'") &&
    !request.horizon &&
    button("Find the best path", () => enter(NAME, { ...entered(NAME), goal: "path" })),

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
