// The report of a stock assessment.

import { estimateTable } from "../analyses/common.js";
import { figure, interval, percent } from "../numbers.js";
import { badge, section, toneOf, words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { enter, entered } from "../state.js";
import { button, el, withCode } from "../ui/dom.js";
import { carryButtons } from "./carry.js";

const QUADRANTS = {
  green: ["Not overfished, and no overfishing", "good"],
  yellow: ["Overfished, but no overfishing", "caution"],
  orange: ["Overfishing, but not overfished", "caution"],
  red: ["Overfished, and overfishing", "bad"],
};

const ESTIMATE_NAMES = {
  r: "Growth rate, r",
  K: "Carrying capacity, K",
  m: "Shape, m",
  initial_depletion: "Initial depletion",
  initial_biomass: "Initial biomass",
  process_sd: "Process error SD",
  f_sd: "SD of the yearly change in ln F",
  catch_sd: "Catch error SD",
};

const atMsy = (letter) => [letter, el("sub", {}, "MSY")];
const inUnit = (label, units) => (units.catch ? `${label} (${units.catch})` : label);

export const assessment = {
  name: "assessment",
  isLong: true,
  paperViews: ["kobe"],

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
    const count = ["Checks passed", `${passed} of ${checks.length}`, "each is listed under Checks"];
    // An unreliable fit's numbers are in the table below, and do not lead.
    if (!calibrated) return [count];
    return [
      [inUnit("MSY", units), msy.value, range(msy)],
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
      ["Chance of being overfished", percent(calibrated.overfished), "by a full assessment"],
      advice && [inUnit(`Catch for ${advice.year}`, units), advice.catch, "by ICES's rule"],
      count,
    ].filter(Boolean);
  },

  steps: carryButtons,

  remedy: ({ faults }, { hasIndex }) =>
    faults?.length > 0 &&
    !hasIndex &&
    entered("assessment").method !== "catch-only" &&
    button("Assess from the catch alone", () =>
      enter("assessment", { ...entered("assessment"), method: "catch-only" }),
    ),

  compared: ({ verdict, estimates: { r, K } }) =>
    verdict === "unreliable"
      ? []
      : Object.entries({ r, K }).map(([name, each]) => [
          ESTIMATE_NAMES[name],
          each.value,
          interval(each),
        ]),

  curves({ verdict, series, confidence }) {
    const curve = (title, { value: y, lower, upper }) => {
      const band = `${figure(100 * confidence)}% intervals`;
      return { title, across: "Year", x: series.year, y, lower, upper, band, guide: 1 };
    };
    if (verdict === "unreliable") return [];
    return [curve("B / BMSY", series.b_over_b_msy), curve("F / FMSY", series.f_over_f_msy)];
  },

  details: ({
    verdict,
    checks,
    projection,
    estimates,
    reference_points: points,
    status,
    units,
    confidence,
  }) => [
    section(
      "Checks",
      el("ul", { class: "check-list" }, [...checks].sort(failedFirst).map(checkItem)),
    ),
    projection && verdict !== "unreliable" && catchOptions(projection, units),
    estimateTable(
      units.catch ? `Estimates, with catch and biomass in ${units.catch}` : "Estimates",
      [
        ...Object.entries(estimates).map(([name, each]) => [ESTIMATE_NAMES[name] ?? name, each]),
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

function catchOptions({ year, scenarios }, units) {
  return table(
    `Catch options, to the start of ${year.at(-1)}`,
    [
      inUnit("Yearly catch", units),
      inUnit("Mean catch taken, central estimate", units),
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
