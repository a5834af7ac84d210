import { amounts, badge } from "../result/pieces.js";
import { table } from "../result/table.js";
import { editTheModel } from "./common.js";
import { priceFields, priceNote, withPrices } from "./prices.js";

function standing({ feasible, consistent, invadable }) {
  if (!feasible) return badge("infeasible");
  if (!consistent) return badge("others would enter", "caution");
  return invadable ? badge("invadable", "caution") : badge("consistent", "good");
}

export const bionomic = {
  name: "bionomic",
  title: "Open access",

  fields: priceFields,
  request: withPrices,
  remedy: editTheModel,

  conclusion: ({ summary }, context) => ({
    label: "Where open access leads",
    summary,
    note: priceNote(context),
  }),

  details: ({ cases }) =>
    table(
      "Each set of fleets at break-even",
      ["Fleets that fish", "Standing", "State", "Effort", "Reason"],
      cases
        .flatMap((each) => [each, ...each.alternatives.map((other) => ({ ...each, ...other }))])
        .map((each) => [
          each.active.join(", ") || "None",
          standing(each),
          amounts(each.state),
          amounts(each.effort),
          each.reason ?? "",
        ]),
    ),
};
