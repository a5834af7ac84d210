// Numbers, to and from text.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const FOUR_DIGITS = { maximumSignificantDigits: 4, roundingMode: "halfEven" };
const written = new Intl.NumberFormat("en", FOUR_DIGITS);
const scientific = new Intl.NumberFormat("en", { ...FOUR_DIGITS, notation: "scientific" });

export function parseNumber(text) {
  const number = NUMBER.test(text.trim()) ? Number(text) : NaN;
  if (Number.isFinite(number)) return number;
  throw new SyntaxError(`“${text.trim()}” is not a number. Write it like 1500, 0.25 or 2e-5.`);
}

export function parseNumbers(text) {
  // 0,5 and 1,500 are more likely one number than two, so they are refused and not split.
  const parts = /^\s*-?\d+,\d+\s*$/.test(text) ? [text] : text.split(/[\s,;]+/).filter(Boolean);
  return (parts.length ? parts : [text]).map(parseNumber);
}

/** A parameter's value: one number, or a list. */
export function parseValue(text) {
  const numbers = parseNumbers(text);
  return numbers.length === 1 ? numbers[0] : numbers;
}

export const valueText = (value) => [value].flat().join(", ");

export const rounded = (number, digits) => Number(number.toPrecision(digits));

/** The browser's copy of `figure` in solvers/core/text.py. A test holds the two together. */
export function figure(number) {
  if (number == null) return "–";
  // Given as text, the number is rounded from its exact binary value, as Python rounds it.
  const short = Number(scientific.format((number || 0).toPrecision(40)));
  const size = Math.abs(short);
  const extreme = size > 0 && (size < 1e-4 || size >= 1e12);
  const text = extreme ? short.toExponential().replace(/e-(\d)$/, "e-0$1") : written.format(short);
  return text.replaceAll("-", "−");
}

/** A risk that is small or nearly certain must not round to none or to all. */
export function percent(share) {
  if (share == null) return "–";
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

export function interval({ lower, upper }) {
  if (lower == null && upper == null) return "not known";
  if (lower == null) return `up to ${figure(upper)}`;
  return upper == null ? `${figure(lower)} or more` : `${figure(lower)} to ${figure(upper)}`;
}
