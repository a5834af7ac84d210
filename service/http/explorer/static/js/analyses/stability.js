import { figure } from "../numbers.js";
import { amounts, badge, section, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { disclosure, el } from "../ui/dom.js";
import { attractorTable, verdictOf } from "./verdict.js";

export const stability = {
  name: "stability",
  title: "Stability",
  takesRules: true,

  request: (values, { initial }) => ({ initial, ...values }),

  conclusion(answer, context) {
    const verdict = verdictOf(answer, context);
    const searched = answer.equilibria.length > 0 && !answer.exhaustive;
    const note = searched && "The equilibria were found by a search, so others may exist.";
    return { ...verdict, note: verdict.note || note };
  },

  details: ({ equilibria, derived, attractors, cycles }) => [
    attractorTable(attractors, [
      "Reached from the start",
      ({ reached }) => (reached ? "Yes" : "No"),
    ]),
    table(
      "Cycles",
      ["Verdict", "Period", "Mean", "Largest multiplier"],
      cycles.map(({ verdict, period, mean, multipliers: [largest] }) => [
        badge(verdict),
        period,
        amounts(mean),
        largest && Math.hypot(largest.re, largest.im),
      ]),
    ),
    table(
      "Equilibria",
      ["Equilibrium", "State", "Verdict", "Proved", "Type", "Margin", "Return time"],
      equilibria.map(
        ({ kind, state, stability: { verdict, proved, type, margin, return_time } }, place) => [
          `${place}: ${kind}`,
          amounts(state),
          badge(verdict),
          proved ? "Yes" : "No",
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
