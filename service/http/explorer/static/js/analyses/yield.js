import { REFERENCE_POINT_NAMES } from "../names.js";
import { figure } from "../numbers.js";
import { amounts, badge, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { answering, editTheModel, selectField, sweepFields } from "./common.js";

export const yieldCurve = {
  name: "yield",
  title: "Yield",
  takesRules: true,
  isLong: true,
  controls: { vary: "Control" },

  fields(context, texts) {
    const { fleets, outputs } = context.description;
    const automatic = (names) => [["", "Automatic"], ...Object.keys(names)];
    return [
      selectField("fleet", "Fleet", automatic(fleets)),
      selectField("output", "Count as yield", automatic(outputs)),
      ...sweepFields("vary", "Control", "", context, texts),
    ];
  },

  remedy: editTheModel,

  conclusion: answering("How much can be caught for ever"),

  figures: ({ parameter, reference_points: { msy, mey, crash } }) =>
    [
      msy && ["Maximum sustainable yield", msy.yield, `at ${parameter} = ${figure(msy.value)}`],
      mey && ["Yield at the greatest profit", mey.yield, `at ${parameter} = ${figure(mey.value)}`],
      crash && [REFERENCE_POINT_NAMES.crash, crash.value, `value of ${parameter}`],
    ].filter(Boolean),

  curves: ({ parameter, curve }) => [
    { title: "Yield", across: parameter, x: curve.value, y: curve.yield },
    curve.profit && { title: "Profit", across: parameter, x: curve.value, y: curve.profit },
  ],

  details: ({ parameter, reference_points: points }) =>
    table(
      "Reference points",
      ["Point", parameter, "Yield", "Profit", "State", "Verdict", "Notes"],
      Object.entries(points).map(([name, point]) => [
        REFERENCE_POINT_NAMES[name],
        point.value,
        point.yield,
        point.profit,
        amounts(point.state),
        badge(point.verdict),
        [...point.flags.map(words), ...point.lost.map((species) => `No ${species}`)].join(". "),
      ]),
    ),
};
