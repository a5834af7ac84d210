// Fields and wording that several analyses share.

import { rangeOf } from "../model/ranges.js";
import { figure, interval } from "../numbers.js";
import { Problem } from "../problem.js";
import { toneOf, words } from "../result/pieces.js";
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

export function inTimeUnits(label, { description: { time_unit: unit } }) {
  return unit ? `${label} (${unit.replace(/^(year|month|week|day)$/, "$1s")})` : label;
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

const MOST_RANGES = 6;
const END_TITLES = { irregular: "Oscillation", collapse: "Collapse", unbounded: "Unbounded" };

/** What becomes of the fishery from its start. With several ends, that one leads. */
export function verdictOf({ outcome, summary, attractors = [], equilibria = [], exhaustive }) {
  const reached = attractors.find((attractor) => attractor.reached);
  const proved = exhaustive && equilibria.every(({ stability }) => stability.proved);
  const note =
    proved && "Proved: there is no other equilibrium, and the verdict on each one holds.";
  if (outcome !== "multistable" || !reached) {
    const astray = attractors.length > 0 && !reached;
    const label = `${words(outcome)}${astray ? ", but not from this start" : ""}`;
    const tone = astray && toneOf(outcome) === "good" ? "caution" : toneOf(outcome);
    return { label, tone, summary, note };
  }
  const allLost = reached.lost.length === Object.keys(reached.range).length;
  const level = allLost ? "Extinction" : reached.lost.length ? "Partial extinction" : "Stable";
  const title = END_TITLES[reached.type] ?? (reached.type === "cycle" ? "A cycle" : level);
  const isBad = allLost || reached.type === "collapse";
  return {
    label: `${title} from this start, but not from every start`,
    tone: isBad ? "bad" : "caution",
    summary,
    note,
  };
}

/** A table of the ends to which starts lead. `more` gives further columns as [heading, cell]. */
export function attractorTable(attractors, ...more) {
  const span = ({ min, max }) => (min === max ? figure(min) : `${figure(min)} to ${figure(max)}`);
  const ranges = ({ range }) =>
    Object.entries(range)
      .slice(0, MOST_RANGES)
      .map(([name, each]) => `${name}\u00a0${span(each)}`)
      .join(", ") || "–";
  return table(
    "Attractors",
    ["Attractor", "Range", "Reached from the start", ...more.map(([heading]) => heading)],
    attractors.map((each, place) => [
      `${place}: ${each.type}`,
      ranges(each),
      each.reached ? "Yes" : "No",
      ...more.map(([, cell]) => cell(each)),
    ]),
  );
}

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
