import { figure } from "../numbers.js";
import { amounts, badge, section, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { disclosure, el } from "../ui/dom.js";
import { verdictOf } from "./common.js";

export const stability = {
  name: "stability",
  title: "Stability",

  conclusion: (answer) => ({
    ...verdictOf(answer),
    note: !answer.exhaustive && "The equilibria were found by a search, so others may exist.",
  }),

  details: ({ equilibria, derived }) => [
    table(
      "Equilibria",
      ["Equilibrium", "State", "Verdict", "Type", "Margin", "Return time"],
      equilibria.map(
        ({ kind, state, stability: { verdict, type, margin, return_time } }, place) => [
          `${place}: ${kind}`,
          amounts(state),
          badge(verdict),
          words(type),
          margin,
          return_time,
        ],
      ),
    ),
    table("Thresholds", ["Threshold", "Value"], Object.entries(derived)),
    equilibria.length > 0 && section("Evidence", equilibria.map(evidence)),
  ],
};

function evidence({ kind, stability: { eigenvalues }, criteria }, place) {
  const complex = ({ re, im }) =>
    im ? `${figure(re)} ${im < 0 ? "−" : "+"} ${figure(Math.abs(im))}i` : figure(re);
  const conditions = criteria.routh_hurwitz ?? criteria.jury ?? [];
  return disclosure(
    `evidence-${place}`,
    `${place}: ${kind}`,
    criteria.global_result && el("p", {}, criteria.global_result),
    el("p", {}, "Characteristic equation: ", el("code", {}, criteria.characteristic_equation)),
    el("p", {}, `Eigenvalues: ${eigenvalues.map(complex).join(", ")}`),
    table(
      criteria.jury ? "Jury conditions" : "Routh-Hurwitz conditions",
      ["Condition", "Value", "Holds"],
      conditions.map(({ condition, value, holds }) => [condition, value, holds ? "Yes" : "No"]),
    ),
  );
}
