import { table } from "../result/table.js";
import { answering, inTimeUnits, numberField } from "./common.js";

export const sensitivity = {
  name: "sensitivity",
  title: "Sensitivity",

  fields: (context) => [
    numberField("at", inTimeUnits("At time", context), { placeholder: "equilibrium" }),
    numberField("equilibrium", "Equilibrium number", {
      placeholder: "auto",
      hint: "As in the Stability tab",
      more: true,
    }),
  ],

  controls: { undefined: "Elasticities that do not exist" },

  request: (values, { initial }) => (values.at === undefined ? values : { ...values, initial }),

  conclusion: answering("What matters most"),

  details({ elasticities, undefined: missing }) {
    const columns = Object.values(elasticities);
    // Past three decimals an elasticity is of no account.
    const shown = (value) => (value === null ? null : Number(value.toFixed(3)));
    return [
      table(
        "Change in per cent for a 1% rise in each parameter",
        ["Parameter", ...Object.keys(elasticities)],
        Object.keys(columns[0] ?? {}).map((name) => [
          name,
          ...columns.map((column) => shown(column[name])),
        ]),
      ),
      table(
        "Elasticities that do not exist",
        ["Quantity", "Reason"],
        missing.map(({ quantity, reason }) => [quantity, reason]),
      ),
    ];
  },
};
