// A pasted table of observations, in the form that `fit` takes.

import { parseNumber } from "../numbers.js";
import { Problem } from "../problem.js";

const MISSING = /^(|na|nan|null)$/i;
// In order of precedence. A comma comes late, since it may be a decimal mark.
const SEPARATORS = [/\t/, /;/, /,/, /\s+/];

const fault = (detail) => Problem.at(["observations"], detail);

/** The first column is the time, and the others are headed by the names of states or outputs. */
export function parseObservations(text) {
  const [first, ...lines] = text.split(/\r?\n/);
  const separator = SEPARATORS.find((candidate) => candidate.test(first));
  const cellsOf = (line) =>
    (separator === SEPARATORS.at(-1) ? line.trim() : line)
      .split(separator)
      .map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
  const names = separator ? cellsOf(first).slice(1) : [];
  if (!names.length || !lines.length) {
    throw fault("Give a line of headings, such as time,biomass, and then a line for each time.");
  }
  if (new Set(names).size < names.length) throw fault("Two columns have the same heading.");
  const rows = lines.flatMap((line, place) => {
    if (!line.trim()) return [];
    try {
      return [rowOf(cellsOf(line), names.length)];
    } catch (error) {
      throw fault(`Line ${place + 2}: ${error.message}`);
    }
  });
  return {
    time: rows.map(([time]) => time),
    values: Object.fromEntries(
      names.map((name, place) => [name, rows.map((row) => row[place + 1] ?? null)]),
    ),
  };
}

function rowOf([time, ...cells], columns) {
  if (cells.length > columns) throw new SyntaxError("There are more values than headings.");
  return [
    parseNumber(time),
    ...cells.map((cell) => (MISSING.test(cell) ? null : parseNumber(cell))),
  ];
}
