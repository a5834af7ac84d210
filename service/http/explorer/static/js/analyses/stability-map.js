import { byInterest } from "../model/context.js";
import { percent } from "../numbers.js";
import { table } from "../result/table.js";
import { answering, editTheModel, sweepFields, varying } from "./common.js";
import { outcomeBadge } from "./verdict.js";

const found = (shares) => Object.entries(shares).filter(([, share]) => share > 0);

export const stabilityMap = {
  name: "stability-map",
  title: "Stability map",
  takesRules: true,
  isLong: true,
  paperViews: ["outcome", "margin"],

  fields(context, texts) {
    const [x, y] = byInterest(context, context.suggestions.map);
    return [
      ...sweepFields("x", "Across", x, context, texts),
      ...sweepFields("y", "Up", y, context, texts),
    ];
  },

  // A map of one outcome is a blank sheet.
  firstView: ({ shares }) => found(shares).length === 1 && "margin",

  controls: { x: "Across", y: "Up" },

  request: varying(2),

  remedy: editTheModel,

  conclusion: answering("Where the fishery holds"),

  details: ({ shares }, context) =>
    table(
      "Outcomes",
      ["Outcome", "Share of the map"],
      found(shares).map(([outcome, share]) => [outcomeBadge(outcome, context), percent(share)]),
    ),
};
