// What settles an ambiguous file: the query of POST /v1/series.

import { selectField } from "../analyses/common.js";
import { button } from "../ui/dom.js";

const text = (name, label, more) => ({ path: [name], label, kind: "text", ...more });
const names = (name, label, hint) => ({ path: [name], label, kind: "lines", hint, wide: true });

export const CHOICE_FIELDS = [
  text("stock", "Stock", { wide: true }),
  names("catch", "Catch series", "One a line. Several are added up."),
  names("index", "Index series", "One a line."),
  text("first_year", "First year"),
  text("last_year", "Last year"),
  selectField("decimal", "Decimal mark", [["", "Automatic"], "point", "comma"], { more: true }),
  text("year_column", "Year column", { more: true }),
  { ...names("sheet", "Sheets", "One a line."), more: true },
  { ...names("missing", "Codes for a missing value", "One a line, such as -999."), more: true },
  text("encoding", "Encoding", { placeholder: "auto", more: true }),
];

// The readers end a message with the names to choose from, each in single quotes.
const OFFER = /(?:Set `\w+`|repeat it)[^']*('.*)$/s;
const QUOTED = /'(.+?)'(?=, '| or '|\.( |$)| and [\d,]+ more)/g;

/** A button for each name that a problem offers. `onChoose` takes the field and the name. */
export function offeredChoices({ faults: [fault] }, onChoose) {
  const field = CHOICE_FIELDS.find(({ path }) => path[0] === fault?.path[0]);
  const listed = field && fault.detail.match(OFFER)?.[1];
  if (!listed) return [];
  return [...listed.matchAll(QUOTED)].map(([, name]) =>
    button(name, () => onChoose(field.path[0], name)),
  );
}
