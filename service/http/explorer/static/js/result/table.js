// A table of figures. On a phone, a wide one becomes a list of labelled values.

import { figure } from "../numbers.js";
import { el } from "../ui/dom.js";
import { section } from "./pieces.js";

const MOST_COLUMNS_ON_A_PHONE = 4;
const MOST_ROWS_UNSCROLLED = 14;

const isNumber = (value) => typeof value === "number" || value == null;
const isNumeric = (value) => isNumber(value) || /^([<>]?\d+%|–)$/.test(value);
const isLong = (value) => typeof value === "string" && value.length > 16;
const shown = (value) => (isNumber(value) ? figure(value) : value);

/** A row's first cell heads it. */
export function table(title, headings, rows) {
  if (!rows.length) return null;
  const kinds = headings.map(
    (_, column) => column > 0 && rows.every((row) => isNumeric(row[column])) && "number",
  );
  const head = headings.map((heading, column) =>
    el("th", { scope: "col", class: kinds[column] }, heading),
  );
  const cell = (value, column) =>
    column === 0
      ? el("th", { scope: "row" }, shown(value))
      : el(
          "td",
          {
            class: kinds[column] || (isLong(value) && "long"),
            "data-label": head[column].textContent,
          },
          shown(value),
        );
  const body = rows.map((row) => el("tr", {}, row.map(cell)));
  const frame = rows.length > MOST_ROWS_UNSCROLLED ? "scroller tall" : "scroller";
  return section(
    title,
    el(
      "div",
      { class: frame, tabindex: 0, role: "group", "aria-label": title },
      el(
        "table",
        { class: headings.length > MOST_COLUMNS_ON_A_PHONE && "wide" },
        el("thead", {}, el("tr", {}, head)),
        el("tbody", {}, body),
      ),
    ),
  );
}
