// Simulated data, so that fitting and assessment can be tried with none at hand.

import { callForJson } from "./api.js";
import { rounded } from "./numbers.js";

const ERROR_SIGMA = 0.08;
const RECRUITMENT_SIGMA = 0.25;
const OBSERVATIONS = 25;
const MOST_SERIES = 3;

// Schaefer's model, so MSY is r·K/4 = 1,000. The stock is fished down and then let recover, which
// is the contrast that tells r from K.
const STOCK = {
  model: "surplus-production",
  parameters: { r: 0.4, K: 10000, q: 2e-4 },
  t_start: 1985,
  t_end: 2024,
  schedules: {
    F: {
      times: [1985, 1999, 2004, 2009, 2016, 2024],
      values: [0.03, 0.34, 0.36, 0.1, 0.1, 0.16],
      interpolation: "linear",
    },
  },
};

/** Adds lognormal error, the same at every visit: Park and Miller's generator, then Box-Muller. */
function observer(sigma = ERROR_SIGMA) {
  let seed = 20240;
  const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return (value) => rounded(value * Math.exp(sigma * normal()), 4);
}

function csv(columns) {
  const series = Object.values(columns);
  const rows = series[0].map((_, place) => series.map((column) => column[place]));
  return [Object.keys(columns), ...rows].map((row) => row.join(",")).join("\n");
}

export async function simulatedStock(signal) {
  const { time, outputs } = await callForJson("v1/trajectory", { json: STOCK, signal });
  const columns = {
    year: time,
    catch: outputs.catch.map(Math.round),
    cpue: outputs.index.map(observer()),
  };
  return new File([csv(columns)], "simulated-stock.csv");
}

/** Ricker's curve with a = 3 and b = 2e-5, as a stock is fished down from well past its peak. */
export function simulatedRecruitment() {
  const year = Array.from({ length: OBSERVATIONS }, (_, place) => 2000 + place);
  const spawners = year.map((_, place) => rounded(140000 * 0.89 ** place, 3));
  const recruits = spawners.map((stock) => 3 * stock * Math.exp(-2e-5 * stock));
  return csv({ year, spawners, recruits: recruits.map(observer(RECRUITMENT_SIGMA)) });
}

/** A table of the model's own states over its transient. */
export async function simulatedObservations({ base, initial, description, suggestions }, signal) {
  const span = suggestions.span ?? description.definition.t_end;
  const json = { ...base, initial, t_end: span, points: OBSERVATIONS + 1 };
  const { time, states } = await callForJson("v1/trajectory", { json, signal });
  const observe = observer();
  const observed = Object.entries(states)
    .slice(0, MOST_SERIES)
    .map(([name, series]) => [name, series.map(observe)]);
  const heading = Object.hasOwn(states, "time") ? "t" : "time";
  return csv({ [heading]: time.map((t) => rounded(t, 6)), ...Object.fromEntries(observed) });
}
