// The range over which to offer a value.

import { own } from "../records.js";

// An open range reaches this many times the usual value.
const REACH = 3;
// Bounds further off than this many times the usual value would leave a slider no precision.
const FAR = 20;

/** The next of 1, 1.5, 2, 3, 5 and 10 times a power of ten. */
function roundedUp(number) {
  const power = Math.floor(Math.log10(number));
  const steps = [1, 1.5, 2, 3, 5, 10].map((step) => Number(`${step}e${power}`));
  return steps.find((step) => step >= number * (1 - 1e-12));
}

/** Every value in it is within the bounds, which are those of the catalogue. */
export function rangeAbout(usual, { min = null, max = null, exclusive_min: exclusive }) {
  const reach = roundedUp(Math.min(REACH * Math.abs(usual), 1e300) || 1);
  const isNear = (bound) => bound !== null && Math.abs(bound) <= Math.max(FAR * Math.abs(usual), 1);
  const high = isNear(max) ? max : Math.min(usual < 0 ? 0 : reach, max ?? Infinity);
  const low = isNear(min) ? min : Math.max(usual > 0 ? 0 : -reach, min ?? -Infinity);
  const inset = exclusive && low === min ? Math.min((high - low) / 100, usual - low) : 0;
  return [Number((low + inset).toPrecision(12)), high];
}

export function rangeOf(name, { scalars, suggestions }) {
  const scalar = scalars.get(name);
  return own(suggestions.ranges, name) ?? (scalar ? rangeAbout(scalar.usual, scalar) : [0, 1]);
}
