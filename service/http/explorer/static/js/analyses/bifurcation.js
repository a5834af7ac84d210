import { byInterest } from "../model/context.js";
import { figure } from "../numbers.js";
import { amounts, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { answering, editTheModel, sweepFields, varying } from "./common.js";
import { outcomeBadge } from "./verdict.js";

function typeInWords(type, criticality) {
  const name = type === "neimark_sacker" ? "Neimark-Sacker" : words(type);
  return criticality ? `${name} (${criticality})` : name;
}

export const bifurcation = {
  name: "bifurcation",
  title: "Bifurcation",
  takesRules: true,
  isLong: true,

  fields(context, texts) {
    const [usual] = byInterest(context, context.suggestions.vary);
    return sweepFields("vary", "Vary", usual, context, texts);
  },

  controls: { vary: "Vary" },

  request: varying(1),

  remedy: editTheModel,

  conclusion: answering("Where the outcome changes"),

  details: ({ parameter, regimes, points, cycle_points: cyclePoints = [] }, context) => [
    table(
      "Regimes",
      [parameter, "Outcome"],
      regimes.map(({ min, max, outcome }) => [
        `${figure(min)} to ${figure(max)}`,
        outcomeBadge(outcome, context),
      ]),
    ),
    table(
      "Special points",
      ["Type", parameter, "State", "Period", "Changes the outcome"],
      points.map(({ type, value, state, period, criticality, changes_outcome: changes }) => [
        typeInWords(type, criticality),
        value,
        amounts(state),
        period,
        changes ? "Yes" : "No",
      ]),
    ),
    table(
      "Special points of cycles",
      ["Type", parameter, "Period", "Changes the outcome"],
      cyclePoints.map(({ type, value, period, changes_outcome: changes }) => [
        words(type),
        value,
        period,
        changes ? "Yes" : "No",
      ]),
    ),
  ],
};
