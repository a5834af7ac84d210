// Where each built-in model does something worth seeing, by id or by "id/preset". Whatever is
// missing here, as it all is for a user's own model, is worked out from the description.
//
//   ranges     of parameters, for their sliders and for sweeps
//   vary, map  the parameters to sweep, alone and in pairs
//   uncertain  the parameter that an ensemble draws
//   watch      a quantity, and the level below which the ensemble counts a risk
//   estimate   the parameters that a fit recovers
//   prices     a price and a cost to try, for a model that has none
//   span       how long the transient lasts
//   opening    the values with which it opens, if its own give a flat line
//   fishing    the parameters that a closure takes to zero, if not the fleets' efforts
//   quota      the parameter that is a fixed catch, if it has one
//   stock      the quantity that a trigger watches, if not the first state
//   isOneStock whether its states are one population, although their labels differ

import { rounded } from "../numbers.js";

const runFor = (years) => ({ forms: { trajectory: { t_end: String(years) } } });

const SUGGESTIONS = new Map([
  [
    "reserve",
    {
      ranges: { alpha1: [0, 150], alpha2: [0, 80] },
      vary: "alpha2",
      map: ["alpha1", "alpha2"],
      uncertain: "m1",
      watch: ["fish_open", 12],
      estimate: ["r", "m1"],
      fishing: ["q1"],
      span: 25,
    },
  ],
  [
    "reserve/cycling",
    { ranges: { beta1: [0, 40], alpha2: [0, 80] }, vary: "beta1", map: ["beta1", "alpha2"] },
  ],
  [
    "stage-delay",
    {
      ranges: { s: [0, 24], tau: [0, 12] },
      vary: "s",
      map: ["tau", "s"],
      uncertain: "alpha",
      watch: ["immature", 3.5],
      estimate: ["alpha", "q"],
      fishing: ["q"],
      stock: "mature",
      isOneStock: true,
      span: 25,
    },
  ],
  [
    "toxic-predator-prey",
    {
      ranges: { E1: [0, 35], E3: [0, 30] },
      vary: "E1",
      map: ["E1", "E3"],
      uncertain: "theta",
      watch: ["prey", 13],
      estimate: ["r1", "beta"],
      span: 25,
    },
  ],
  [
    "pond",
    {
      ranges: { H: [0.05, 2], r: [0.05, 1.5] },
      vary: "H",
      map: ["H", "r"],
      uncertain: "r",
      prices: [3, 40],
      estimate: ["r", "N"],
      span: 12,
    },
  ],
  [
    "age-structured",
    {
      ranges: { p: [0.05, 0.95], K: [0, 40], h: [0, 1] },
      vary: "p",
      map: ["K", "p"],
      uncertain: "p",
      watch: ["total", 200],
      prices: [1, 20],
      estimate: ["beta", "p"],
      stock: "total",
      opening: runFor(30),
      span: 25,
    },
  ],
  [
    "catch-at-age",
    {
      ranges: { F: [0, 1.5], a: [0.1, 8] },
      vary: "F",
      map: ["F", "a"],
      uncertain: "a",
      watch: ["spawners", 60000],
      estimate: ["a", "F"],
      stock: "spawners",
      opening: { initial: { age_1: 8000 }, ...runFor(40) },
      span: 25,
    },
  ],
  [
    "surplus-production",
    {
      ranges: { C: [0, 1200], F: [0, 1], r: [0.05, 3], m: [0, 4] },
      vary: "C",
      map: ["F", "r"],
      uncertain: "K",
      watch: ["biomass", 8000],
      estimate: ["K"],
      opening: { initial: { biomass: 1000 } },
      fishing: ["F", "C"],
      quota: "C",
      span: 25,
    },
  ],
]);

export function suggestionsFor(id, preset) {
  return { ...SUGGESTIONS.get(id), ...SUGGESTIONS.get(`${id}/${preset}`) };
}

export const openingOf = (id) => SUGGESTIONS.get(id)?.opening;

/** For a stock that was carried over from its assessment. */
export function suggestionsForStock({ msy, b_msy: bMsy }) {
  const { ranges, ...rest } = SUGGESTIONS.get("surplus-production");
  return {
    ...rest,
    ranges: { C: [0, rounded(1.5 * msy, 2)], F: [0, rounded((3 * msy) / bMsy, 2)] },
    watch: ["biomass", rounded(bMsy / 2, 4)],
    span: 10,
  };
}
