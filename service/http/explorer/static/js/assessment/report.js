// The form and the report of a stock assessment.

import { estimateTable, numberField, selectField } from "../analyses/common.js";
import { figure, interval, parseNumber, percent } from "../numbers.js";
import { Problem } from "../problem.js";
import { badge, section, toneOf, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { el, withCode } from "../ui/dom.js";
import { otherFields } from "../ui/form.js";

const METHODS = [
  ["bayesian", "Bayesian (recommended)"],
  ["state-space", "State-space, as in SPiCT"],
  ["catch-only", "Catch only, with no index"],
  ["observation-error", "Observation error only"],
];
const RESILIENCE = [
  ["", "Not known"],
  ["very-low", "Very low: r 0.015 to 0.1"],
  ["low", "Low: r 0.05 to 0.5"],
  ["medium", "Medium: r 0.2 to 0.8"],
  ["high", "High: r 0.6 to 1.5"],
];
const RULES = [
  ["", "None"],
  ["ices", "ICES's rule"],
];
const FORMS = [
  ["", "The method's default"],
  ["schaefer", "Schaefer"],
  ["fox", "Fox"],
  ["pella-tomlinson", "Pella-Tomlinson"],
];
const QUADRANTS = {
  green: ["Not overfished, and no overfishing", "good"],
  yellow: ["Overfished, but no overfishing", "caution"],
  orange: ["Overfishing, but not overfished", "caution"],
  red: ["Overfished, and overfishing", "bad"],
};

const atMsy = (letter) => [letter, el("sub", {}, "MSY")];

export const METHOD_FIELDS = [
  selectField("method", "Method", METHODS, { value: "bayesian", wide: true }),
  selectField("resilience", "Resilience", RESILIENCE, { wide: true }),
  selectField("form", "Production curve", FORMS, { wide: true }),
  {
    path: ["initial_depletion"],
    label: "First year's biomass, as a share of K",
    kind: "text",
    placeholder: "auto",
    hint: "A number, or the word “estimate”.",
    wide: true,
  },
  {
    path: ["projection", "catches"],
    label: "Catches to compare",
    kind: "numbers",
    placeholder: "MSY, and shares of the last catch",
    wide: true,
  },
  numberField(["projection", "years"], "Years to project", { placeholder: "auto" }),
  selectField(["projection", "rule"], "Rule to project", RULES),
  numberField("hindcast", "Years to hindcast", { placeholder: 0, more: true }),
  numberField("bootstrap", "Bootstrap refits", { placeholder: "auto", more: true }),
  numberField("retrospective", "Years to peel", { placeholder: "auto", more: true }),
  numberField("seed", "Seed", { placeholder: 0, more: true }),
  otherFields('{"priors": {"r": {"low": 0.2, "high": 0.8}}}'),
];

export function requestOf(data, { other, initial_depletion: depletion, ...values }) {
  return { data, ...values, initial_depletion: depletionOf(depletion), ...other };
}

function depletionOf(text) {
  if (text === undefined || text.toLowerCase() === "estimate") return text?.toLowerCase();
  try {
    return parseNumber(text);
  } catch (error) {
    throw Problem.at(["initial_depletion"], error.message);
  }
}

export const assessment = {
  name: "assessment",
  isLong: true,

  /** A status leads only if the checks bear it out. */
  conclusion({ verdict, status, summary }) {
    if (verdict === "unreliable")
      return { label: "Unreliable: do not set a quota by this", tone: "bad", summary };
    const [label, tone] = QUADRANTS[status.quadrant];
    if (verdict === "sound") return { label, tone, summary };
    return {
      label: `${words(verdict)}: ${label.toLowerCase()}`,
      tone: tone === "bad" ? tone : toneOf(verdict),
      summary,
    };
  },

  figures({ reference_points: { msy }, status, calibrated, advice, units, checks, confidence }) {
    const range = (estimate) => `${figure(100 * confidence)}% interval: ${interval(estimate)}`;
    const passed = checks.filter(({ passed }) => passed).length;
    const inUnit = (label) => (units.catch ? `${label} (${units.catch})` : label);
    const count = ["Checks passed", `${passed} of ${checks.length}`, "listed below"];
    // An unreliable fit's numbers are in the table below, and do not lead.
    if (!calibrated) return [count];
    return [
      [inUnit("MSY"), msy.value, range(msy)],
      [
        ["B / ", atMsy("B"), ` in ${status.year}`],
        status.b_over_b_msy.value,
        range(status.b_over_b_msy),
      ],
      [
        ["F / ", atMsy("F"), ` in ${status.year}`],
        status.f_over_f_msy.value,
        range(status.f_over_f_msy),
      ],
      ["Chance of being overfished", chance(calibrated.overfished), "by a full assessment"],
      advice && [inUnit(`Catch for ${advice.year}`), advice.catch, "by ICES's rule"],
      count,
    ].filter(Boolean);
  },

  details: ({ verdict, checks, projection, estimates, reference_points: points, status, confidence }) => [
    section(
      "Checks",
      el("ul", { class: "check-list" }, [...checks].sort(failedFirst).map(checkItem)),
    ),
    projection && verdict !== "unreliable" && catchOptions(projection),
    estimateTable(
      "Estimates",
      [
        ...Object.entries(estimates),
        ["MSY", points.msy],
        [atMsy("B"), points.b_msy],
        [atMsy("F"), points.f_msy],
        [`Biomass in ${status.year}`, status.biomass],
        ["Biomass as a share of K", status.depletion],
      ],
      confidence,
    ),
  ],
};

const chance = (p) => (p > 0.99 ? "over 99%" : p < 0.01 ? "under 1%" : `${Math.round(100 * p)}%`);
const rank = ({ passed }) => [false, null, true].indexOf(passed);
const failedFirst = (a, b) => rank(a) - rank(b);

function checkItem({ name, passed, critical, message, advice }) {
  const failure = badge("failed", critical ? "bad" : "caution");
  return el(
    "li",
    {},
    passed === null ? badge("not made") : passed ? badge("passed") : failure,
    el(
      "p",
      {},
      el("strong", {}, `${words(name)}. `),
      withCode(message),
      advice && el("span", { class: "advice" }, withCode(advice)),
    ),
  );
}

function catchOptions({ year, scenarios }) {
  return table(
    `Catch options, to the start of ${year.at(-1)}`,
    [
      "Yearly catch",
      "Mean catch taken",
      ["B / ", atMsy("B")],
      ["Risk of ending below ", atMsy("B")],
      "Risk of overfishing",
      "Risk of collapse",
    ],
    scenarios.map(({ policy, catch: sought, f, taken, b_over_b_msy: ratio, risk }) => [
      { catch: sought, f: `At F ${figure(f ?? 0)}`, ices: "By ICES's rule" }[policy],
      taken.value.reduce((sum, value) => sum + value) / taken.value.length,
      ratio.value.at(-1),
      ...[risk?.below_b_msy, risk?.overfishing, risk?.collapse].map(percent),
    ]),
  );
}
