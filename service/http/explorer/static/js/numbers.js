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

// One number with thousands marks or a decimal comma: 10,000 or 0,5 or 1.234,5.
const WITH_COMMA = /^[-+]?(\d+,\d+|[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+))$/;
// No one writes 000 or 050 alone, so it is the tail of the number before it.
const TAIL = /\d[,\s]0\d\d?(?![\d.])|\d[\u00a0\u202f\u2009]\d/;

/** A list. Where it could be read in two ways, the error shows how to write each. */
export function parseNumbers(text) {
  const items = text.split(/,?[\s;]+|,$/).filter(Boolean);
  const parts = items.flatMap((item) => item.split(",").filter(Boolean));
  if (items.some((item) => WITH_COMMA.test(item)) || TAIL.test(text)) {
    const grouped = text.trim().replace(/(?<=\d)[,\s](?=\d{3}(?!\d))/g, "");
    const isDecimal = grouped === text.trim() || /(^|[^\d])0,/.test(text);
    const joined = isDecimal ? text.trim().replace(/(?<=\d),(?=\d)/g, ".") : grouped;
    const apart = parts.map((part) => (NUMBER.test(part) ? Number(part) : part)).join("; ");
    throw new SyntaxError(
      `“${text.trim()}” can be read in two ways. Do you mean “${joined}” or “${apart}”? ` +
        "Write numbers with a decimal point and no thousands marks.",
    );
  }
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
