// Fields and wording that several analyses share.

import { unitOf } from "../model/context.js";
import { rangeOf } from "../model/ranges.js";
import { interval } from "../numbers.js";
import { Problem } from "../problem.js";
import { words } from "../result/pieces.js";
import { table } from "../result/table.js";
import { button } from "../ui/dom.js";
import { textOf } from "../ui/form.js";

/** For a request that replaces the model on view, and so has no use for what was chosen of it. */
export const NO_MODEL_CHOICES = { preset: undefined, options: undefined, parameters: undefined };

export const numberField = (path, label, more) => ({
  path: [path].flat(),
  label,
  kind: "number",
  ...more,
});

export const selectField = (path, label, choices, more) => ({
  path: [path].flat(),
  label,
  kind: "select",
  choices,
  ...more,
});

export const withUnit = (label, unit) =>
  unit && unit !== label.toLowerCase() ? `${label} (${unit})` : label;

export function inTimeUnits(label, { description: { time_unit: unit } }) {
  return unit ? `${label} (${unit.replace(/^(year|month|week|day)$/, "$1s")})` : label;
}

const MOST_COMPARED = 4;

/** The curves by which runs through time are compared. `seriesOf(name)` gives `y` and any band. */
export function curvesInTime(time, seriesOf, context) {
  const { description, suggestions, totalCatch } = context;
  const states = Object.keys(description.states);
  const catches = Object.keys(description.outputs).filter((name) => /catch/i.test(name));
  const stocks = states.length < MOST_COMPARED ? states : [suggestions.stock ?? states[0]];
  return [...stocks, ...catches].slice(0, MOST_COMPARED).map((name) => ({
    title: withUnit(name.length > 1 ? words(name) : name, unitOf(name, context)),
    across: inTimeUnits("Time", context),
    x: time,
    ...seriesOf(name === "catch" ? (totalCatch ?? name) : name),
  }));
}

/** The fields of a `vary`. With no `usual` parameter, the API chooses unless the user does. */
export function sweepFields(field, label, usual, context, texts) {
  const names = [...context.scalars.keys()];
  const choices = usual ? names : [["", "Automatic"], ...names];
  const resets = ["from", "to", "scale"].map((key) => `${field}.${key}`);
  const parameter = selectField([field, "parameter"], label, choices, { value: usual, resets });
  const chosen = textOf(parameter, texts);
  if (!chosen) return [parameter];
  const [low, high] = rangeOf(chosen, context);
  const of = field === "vary" ? "" : ` (${field})`;
  return [
    parameter,
    numberField([field, "from"], `From${of}`, { value: low }),
    numberField([field, "to"], `To${of}`, { value: high }),
    selectField([field, "scale"], `Scale${of}`, [["", "linear"], "log"], { more: true }),
    numberField([field, "points"], `Points${of}`, { placeholder: "auto", more: true }),
  ];
}

/** A `request` for an analysis that varies this many parameters. */
export const varying =
  (count) =>
  (values, { scalars }) => {
    if (scalars.size >= count) return values;
    throw Problem.at(
      ["model"],
      "The model has too few parameters to vary. Add one to its equations.",
    );
  };

/** A conclusion that is the answer's summary, under the question that it answers. */
export const answering =
  (label) =>
  ({ summary }) => ({ label, summary });

/** What to offer when the model itself lacks something, such as a price. */
export function editTheModel({ faults }, { edit }) {
  return (
    faults?.some(({ path }) => path[0] === "model" || !path.length) &&
    button("Edit the model", edit)
  );
}

/** `rows` are [name, estimate]. */
export function estimateTable(title, rows, confidence) {
  return table(
    title,
    ["Quantity", "Estimate", `${Number((100 * confidence).toFixed(1))}% interval`],
    rows.map(([name, estimate]) => [name, estimate.value, interval(estimate)]),
  );
}
