// A definition as rows of text to edit, and back.
//
// A row has a `name`, its `cells`, and the `rest` of its entry, such as its unit, kept as it was.

import { parseNumber, parseValue, valueText } from "../numbers.js";
import { Problem } from "../problem.js";
import { compact, filtered, isRecord, mapped } from "../records.js";

const expression = { read: (text) => text, isExpression: true };
const word = { read: (text) => text };

function numberOrExpression(text) {
  try {
    return parseNumber(text);
  } catch {
    return text;
  }
}

/** An entry that is no object stands for the first column. */
export const SECTIONS = {
  states: {
    noun: "state",
    columns: {
      initial: { read: numberOrExpression, label: "Start" },
      unit: { ...word, label: "Unit" },
      equation: { ...expression, label: "Equation" },
    },
  },
  terms: {
    noun: "term",
    isBare: true,
    columns: { expression: { ...expression, label: "Expression" } },
  },
  outputs: { noun: "output", columns: { expression: { ...expression, label: "Expression" } } },
  parameters: { noun: "parameter", columns: { default: { read: parseValue, label: "Value" } } },
  fleets: {
    noun: "fleet",
    columns: {
      effort: { ...word, label: "Effort" },
      catch: { ...word, label: "Catch" },
      price: { ...word, label: "Price" },
      cost: { ...word, label: "Cost" },
    },
  },
};

export function rowOf(section, name = "", given = {}) {
  const { columns } = SECTIONS[section];
  const entry = isRecord(given) ? given : { [Object.keys(columns)[0]]: given };
  // A start that is an integral of the history has no text, and is kept while its cell is blank.
  const isCell = (key, value) => Object.hasOwn(columns, key) && !isRecord(value);
  return {
    name,
    cells: mapped(columns, (_, key) =>
      isCell(key, entry[key]) ? valueText(entry[key] ?? "") : "",
    ),
    rest: filtered(entry, (key, value) => !isCell(key, value)),
  };
}

export function draftOf(definition) {
  const rowsOf = (_, section) =>
    Object.entries(definition[section] ?? {}).map(([name, entry]) => rowOf(section, name, entry));
  return {
    rows: mapped(SECTIONS, rowsOf),
    rest: filtered(definition, (key) => !Object.hasOwn(SECTIONS, key)),
  };
}

/** Throws a Problem for what the API could not be asked about. */
export function definitionOf({ rows, rest }) {
  return compact({ ...mapped(rows, entriesOf), ...rest });
}

function entriesOf(rows, section) {
  const { noun, columns, isBare } = SECTIONS[section];
  const entries = new Map();
  for (const { name, cells, rest } of rows) {
    const fault = (detail, ...steps) => Problem.at(["model", section, name, ...steps], detail);
    if (!name && !Object.values(cells).some((text) => text.trim())) continue;
    if (!name) throw fault(`Give this ${noun} a name.`);
    if (entries.has(name)) throw fault(`There are two ${section} named ${name}. Rename one.`);
    const read = (text, key) => {
      try {
        return text.trim() ? columns[key].read(text.trim()) : undefined;
      } catch (error) {
        throw fault(error.message, key);
      }
    };
    const entry = { ...rest, ...compact(mapped(cells, read)) };
    entries.set(name, isBare ? (entry.expression ?? "") : entry);
  }
  return Object.fromEntries(entries);
}

/** The model on view as a definition whose defaults are the values in force. */
export function definitionInForce({
  description: { definition },
  parameters,
  presetFields,
  initial,
}) {
  const starts = new Map(Object.entries({ ...presetFields.initial, ...initial }));
  const withValue = (entry, name) => {
    const { value } = parameters.get(name);
    // One number for a list stands for each of its elements.
    const spread = Array.isArray(entry.default) && !Array.isArray(value);
    return { ...entry, default: spread ? entry.default.map(() => value) : value };
  };
  return {
    ...definition,
    states: mapped(definition.states, (entry, name) => ({
      ...entry,
      initial: starts.get(name) ?? entry.initial,
    })),
    parameters: mapped(definition.parameters ?? {}, withValue),
  };
}
