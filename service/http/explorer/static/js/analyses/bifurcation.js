import { byInterest } from "../model/context.js";
import { figure } from "../numbers.js";
import { amounts, badge, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { answering, editTheModel, sweepFields, varying } from "./common.js";

export const bifurcation = {
  name: "bifurcation",
  title: "Bifurcation",
  isLong: true,

  fields(context, texts) {
    const [usual] = byInterest(context, context.suggestions.vary);
    return sweepFields("vary", "Vary", usual, context, texts);
  },

  request: varying(1),

  remedy: editTheModel,

  conclusion: answering("Where the outcome changes"),

  details: ({ parameter, regimes, points }) => [
    table(
      "Regimes",
      [parameter, "Outcome"],
      regimes.map(({ min, max, outcome }) => [`${figure(min)} to ${figure(max)}`, badge(outcome)]),
    ),
    table(
      "Special points",
      ["Type", parameter, "State", "Period", "Changes the outcome"],
      points.map(({ type, value, state, period, changes_outcome: changes }) => [
        type === "neimark_sacker" ? "Neimark-Sacker" : words(type),
        value,
        amounts(state),
        period,
        changes ? "Yes" : "No",
      ]),
    ),
  ],
};
