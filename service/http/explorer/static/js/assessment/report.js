// The form and the report of a stock assessment.

import { estimateTable, numberField, selectField } from "../analyses/common.js";
import { figure, interval, parseNumber, percent } from "../numbers.js";
import { Problem } from "../problem.js";
import { badge, section, toneOf, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { el, withCode } from "../ui/dom.js";
import { otherFields } from "../ui/form.js";

const FORMS = [
  ["", "Schaefer"],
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
  selectField("form", "Production curve", FORMS, { wide: true }),
  {
    path: ["initial_depletion"],
    label: "First year's biomass, as a share of K",
    kind: "text",
    placeholder: 1,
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
  numberField("bootstrap", "Bootstrap refits", { placeholder: "auto" }),
  numberField("retrospective", "Years to peel", { placeholder: "auto", more: true }),
  numberField("seed", "Seed", { placeholder: 0, more: true }),
  otherFields('{"confidence": 0.9}'),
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

  figures({ reference_points: { msy }, status, units, checks, confidence }) {
    const range = (estimate) => `${figure(100 * confidence)}% interval: ${interval(estimate)}`;
    const passed = checks.filter(({ passed }) => passed).length;
    return [
      [units.catch ? `MSY (${units.catch})` : "MSY", msy.value, range(msy)],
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
      ["Checks passed", `${passed} of ${checks.length}`, "listed below"],
    ];
  },

  details: ({ checks, projection, estimates, reference_points: points, status, confidence }) => [
    section(
      "Checks",
      el("ul", { class: "check-list" }, [...checks].sort(failedFirst).map(checkItem)),
    ),
    projection && catchOptions(projection),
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
      ["B / ", atMsy("B")],
      ["Risk of ending below ", atMsy("B")],
      "Risk of overfishing",
      "Risk of collapse",
    ],
    scenarios.map(({ catch: taken, b_over_b_msy: ratio, risk }) => [
      taken,
      ratio.value.at(-1),
      ...[risk?.below_b_msy, risk?.overfishing, risk?.collapse].map(percent),
    ]),
  );
}
