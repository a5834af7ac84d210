// What settles an ambiguous file: the query of POST /v1/series.

import { selectField } from "../analyses/common.js";
import { button } from "../ui/dom.js";

const text = (name, label, more) => ({ path: [name], label, kind: "text", ...more });
const names = (name, label, hint) => ({ path: [name], label, kind: "lines", hint, wide: true });

export const CHOICE_FIELDS = [
  text("stock", "Stock", { wide: true }),
  names("catch", "Catch series", "One a line. Several are added up."),
  names("index", "Index series", "One a line."),
  names("where", "Keep only rows with", "One a line, such as area=27.4 or country!=Total."),
  selectField("sum", "Add up rows that share a year", [
    ["", "Ask"],
    ["true", "Yes"],
  ]),
  text("effort", "Effort series"),
  text("first_year", "First year"),
  text("last_year", "Last year"),
  selectField("decimal", "Decimal mark", [["", "Automatic"], "point", "comma"], { more: true }),
  text("year_column", "Year column", { more: true }),
  text("stock_column", "Stock column", { more: true }),
  text("series_column", "Series column", { more: true }),
  { ...names("sheet", "Sheets", "One a line."), more: true },
  { ...names("missing", "Codes for a missing value", "One a line, such as -999."), more: true },
  text("encoding", "Encoding", { placeholder: "auto", more: true }),
];

// The readers end a message with the names to choose from, each in single quotes.
const OFFER = /(?:Set `\w+`|repeat it)[^']*('.*)$/s;
const QUOTED = /'(.+?)'(?=, '| or '|\.( |$)| and [\d,]+ more)/g;

// Or they spell each choice out, as `field=value`.
const SPELLED = /`(\w+)=([^`]*)`/g;

/** Each [field, value] that a message spells out. */
export const spelledChoices = (message) =>
  [...message.matchAll(SPELLED)].map(([, ...pair]) => pair);

const fieldNamed = (name) => CHOICE_FIELDS.find(({ path }) => path[0] === name);

/** A button for each choice that a problem offers. `onChoose` takes the choices with it added. */
export function offeredChoices({ faults: [fault] }, choices, onChoose) {
  const offer = (label, field, value) => {
    // Conditions narrow the rows step by step, so each joins those before it.
    const text = field === "where" ? [choices.where, value].filter(Boolean).join("\n") : value;
    return button(label, () => onChoose({ ...choices, [field]: text }));
  };
  const spelled = spelledChoices(fault?.detail ?? "").filter(([field]) => fieldNamed(field));
  if (spelled.length) {
    return spelled.map(([field, value]) => offer(labelOf(field, value), field, value));
  }
  const field = fieldNamed(fault?.path[0]);
  const listed = (field && fault.detail.match(OFFER)?.[1]) ?? "";
  return [...listed.matchAll(QUOTED)].map(([, name]) => offer(name, field.path[0], name));
}

function labelOf(field, value) {
  if (field === "sum") return "Add them up";
  if (field !== "where") return `${fieldNamed(field).label}: ${value}`;
  const [, column, not, wanted] = value.match(/^(.*?)(!?)=(.*)$/s);
  return `${not ? "Without" : "Only"} ${column}: ${wanted || "blank"}`;
}
