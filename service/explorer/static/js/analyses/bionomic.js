import { amounts, badge, table } from "../result/pieces.js";
import { answering, editTheModel } from "./common.js";

function standing({ feasible, consistent, invadable }) {
  if (!feasible) return badge("infeasible");
  if (!consistent) return badge("others would enter", "caution");
  return invadable ? badge("invadable", "caution") : badge("consistent", "good");
}

export const bionomic = {
  name: "bionomic",
  title: "Open access",

  remedy: editTheModel,

  conclusion: answering("Where open access leads"),

  details: ({ cases }) =>
    table(
      "Each set of fleets at break-even",
      ["Fleets that fish", "Standing", "State", "Effort", "Reason"],
      cases.map((each) => [
        each.active.join(", ") || "None",
        standing(each),
        amounts(each.state),
        amounts(each.effort),
        each.reason ?? "",
      ]),
    ),
};
