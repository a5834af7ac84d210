// The form of a stock assessment, and the request that it makes.

import { numberField, selectField } from "../analyses/common.js";
import { parseNumber } from "../numbers.js";
import { Problem } from "../problem.js";
import { otherFields, textOf } from "../ui/form.js";
import { DRAWS } from "./carry.js";
import { METHODS, RECOMMENDED_METHOD } from "./methods.js";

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
const PRIORS = { r: "r", K: "K", initial_depletion: "First B/K", final_depletion: "Last B/K" };
const METHOD = selectField("method", "Method", METHODS, { value: RECOMMENDED_METHOD, wide: true });

/** What the API's messages call the methods, the curves and the group of priors. */
export const METHOD_WORDS = {
  ...Object.fromEntries([...METHODS, ...FORMS.slice(1)]),
  priors: "Priors",
  final_depletion: PRIORS.final_depletion,
};

const priorFields = () =>
  Object.entries(PRIORS).flatMap(([name, label], place) => [
    numberField(["priors", name, "low"], `${label}, low`, {
      placeholder: "auto",
      heading: place === 0 && "Priors, as 95% ranges",
    }),
    numberField(["priors", name, "high"], `${label}, high`, { placeholder: "auto" }),
  ]);

/** Only the fields that the chosen method takes. */
export function methodFields(texts) {
  const method = textOf(METHOD, texts);
  const isBootstrapped = method === "observation-error";
  return [
    METHOD,
    selectField("resilience", "Resilience", RESILIENCE, { wide: true }),
    selectField("form", "Production curve", FORMS, { wide: true }),
    {
      path: ["initial_depletion"],
      label: "Initial depletion",
      kind: "text",
      placeholder: "auto",
      hint: "The first year's biomass as a share of K: a number, or the word “estimate”.",
      wide: true,
    },
    ...(isBootstrapped ? [] : priorFields()),
    {
      path: ["projection", "catches"],
      label: "Catches to compare",
      kind: "numbers",
      placeholder: "MSY, and shares of the last catch",
      heading: "Projection",
      wide: true,
    },
    numberField(["projection", "years"], "Years to project", { placeholder: "auto" }),
    selectField(["projection", "rule"], "Rule to project", RULES),
    numberField("hindcast", "Years to hindcast", { placeholder: 0, more: true }),
    isBootstrapped &&
      numberField("bootstrap", "Bootstrap replicates", { placeholder: "auto", more: true }),
    numberField("retrospective", "Retrospective years", { placeholder: "auto", more: true }),
    numberField("seed", "Seed", { placeholder: 0, more: true }),
    otherFields('{"confidence": 0.9}'),
  ].filter(Boolean);
}

export function requestOf(data, { other, initial_depletion: depletion, ...values }) {
  for (const [name, range] of Object.entries(values.priors ?? {})) {
    const missing = ["low", "high"].find((end) => range[end] === undefined);
    if (missing) throw Problem.at(["priors", name, missing], "Give both ends of the range.");
  }
  const request = { data, ...values, initial_depletion: depletionOf(depletion), ...other };
  // The draws go with the stock into an ensemble. There are no more of them than replicates.
  const replicates = Number.isInteger(request.bootstrap) ? request.bootstrap : DRAWS;
  return { samples: Math.max(Math.min(DRAWS, replicates), 0), ...request };
}

function depletionOf(text) {
  if (text === undefined || text.toLowerCase() === "estimate") return text?.toLowerCase();
  try {
    return parseNumber(text);
  } catch (error) {
    throw Problem.at(["initial_depletion"], error.message);
  }
}
