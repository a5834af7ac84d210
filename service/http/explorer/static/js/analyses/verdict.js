// What becomes of a fishery, in the words of the field.

import { isOneStock, populationsOf } from "../model/context.js";
import { figure } from "../numbers.js";
import { badge, toneOf, words } from "../result/pieces.js";
import { table } from "../result/table.js";

const MOST_RANGES = 6;
const END_NAMES = {
  equilibrium: "Equilibrium",
  cycle: "Cycle",
  irregular: "Irregular oscillation",
  collapse: "Collapse",
  unbounded: "Unbounded growth",
};

/** Coexistence takes two species. One stock is stable, and can lose nothing but its fishery. */
export function outcomeName(outcome, context) {
  if (outcome === "multistable") return "Alternative stable states";
  if (outcome === "unbounded") return END_NAMES.unbounded;
  if (!isOneStock(context)) return words(outcome);
  const { fleets, states } = context.description;
  const canLoseFleet = Object.values(fleets).some(({ effort }) => Object.hasOwn(states, effort));
  if (outcome === "partial_extinction" && canLoseFleet) return "Stable, and fishing ends";
  return outcome === "coexistence" ? "Stable" : words(outcome);
}

export const outcomeBadge = (outcome, context) =>
  badge(outcomeName(outcome, context), toneOf(outcome));

/** The name and tone of one end. */
function endOf({ type, lost }, context) {
  if (type === "collapse" || type === "unbounded") return [END_NAMES[type], "bad"];
  const populations = populationsOf(context);
  if (lost.length && populations.every((name) => lost.includes(name))) return ["Extinction", "bad"];
  if (type !== "equilibrium") return [type === "cycle" ? "A cycle" : END_NAMES[type], "caution"];
  const outcome = lost.length ? "partial_extinction" : "coexistence";
  return [outcomeName(outcome, context), "caution"];
}

/** What becomes of the fishery from its start. With several ends, that one leads. */
export function verdictOf({ outcome, summary, attractors = [], ...evidence }, context) {
  const reached = attractors.find((attractor) => attractor.reached);
  const { isProved, note } = proofOf(evidence, reached);
  if (outcome === "multistable" && reached) {
    const [name, tone] = endOf(reached, context);
    const label = `${name} from this start, but not from every start`;
    return { label, tone, summary, note, isProved };
  }
  const [name, tone] = [outcomeName(outcome, context), toneOf(outcome)];
  if (attractors.length > 0 && !reached && outcome !== "undetermined") {
    // No run from the start was seen to get there, which is less than that none does.
    const label = `${name}, but undetermined from this start`;
    return { label, tone: tone === "good" ? "caution" : tone, summary, note };
  }
  if (reached?.type === "collapse")
    return { label: END_NAMES.collapse, tone: "bad", summary, note };
  const isSeasonal = outcome === "coexistence" && reached?.type === "cycle";
  const label = isSeasonal ? `${name}, on a seasonal cycle` : name;
  return { label, tone, summary, note, isProved: isProved && outcome !== "undetermined" };
}

/** A proof covers equilibria. It backs the headline only if the start leads to one. */
function proofOf({ equilibria = [], exhaustive }, reached) {
  const holds =
    exhaustive && equilibria.length > 0 && equilibria.every(({ stability }) => stability.proved);
  const note =
    "Proved: every equilibrium was found, and each is locally stable or unstable as stated. " +
    "Where a start leads is found by simulation.";
  return { isProved: holds && reached?.type === "equilibrium", note: holds && note };
}

/** A table of the ends to which starts lead. `more` gives further columns as [heading, cell]. */
export function attractorTable(attractors, ...more) {
  const span = ({ min, max }) => [...new Set([figure(min), figure(max)])].join(" to ");
  const ranges = ({ range }) => {
    const spans = Object.entries(range).map(([name, each]) => `${name}\u00a0${span(each)}`);
    const rest = spans.length > MOST_RANGES ? ` and ${spans.length - MOST_RANGES} more` : "";
    return spans.slice(0, MOST_RANGES).join(", ") + rest || "–";
  };
  return table(
    "Attractors",
    ["Attractor", "Range", ...more.map(([heading]) => heading)],
    attractors.map((each, place) => [
      `${place}: ${END_NAMES[each.type].toLowerCase()}`,
      ranges(each),
      ...more.map(([, cell]) => cell(each)),
    ]),
  );
}
