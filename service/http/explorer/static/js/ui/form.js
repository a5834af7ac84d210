// Small forms, made from a list of fields.
//
// A field has a `path` in the request, a `label` and a `kind` (see READERS), and may have:
//   value        its default, which a blank box also stands for
//   placeholder  what the API does when it is left out
//   choices      for "select" and "checks"
//   resets       the keys of fields whose defaults follow from this one
//   at           where the API's faults point, if not at `path`
//   heading      that of the group of fields which it begins
//   hint, wide, more (it is folded away)

import { parseNumber, parseNumbers } from "../numbers.js";
import { Problem } from "../problem.js";
import { disclosure, el, fill, select, showText, textBox } from "./dom.js";
import { faultLine } from "./faults.js";

const lines = (text) =>
  text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);

const READERS = {
  select: (text) => text,
  text: (text) => text,
  table: (text) => text,
  number: parseNumber,
  numbers: parseNumbers,
  lines,
  checks: lines,
  json: parseObject,
};
const ROWS = { lines: 2, json: 2, table: 7 };

/** Takes any field of the API that a form has no box for. */
export const otherFields = (placeholder) => ({
  path: ["other"],
  at: [],
  label: "Other fields of the request, as JSON",
  kind: "json",
  placeholder,
  wide: true,
  more: true,
});

export function parseObject(text) {
  const parsed = JSON.parse(text);
  if (Array.isArray(parsed) || typeof parsed !== "object" || parsed === null) {
    throw new SyntaxError("Give a JSON object, in braces.");
  }
  return parsed;
}

const keyOf = (field) => field.path.join(".");
const valuesOf = (choices) => choices.map((choice) => (Array.isArray(choice) ? choice[0] : choice));

/** What a field holds: the text `entered` under its key, if that can still be chosen. */
export function textOf(field, entered) {
  const text = entered[keyOf(field)]?.trim();
  const usual = String(field.value ?? "");
  if (field.kind === "select") return valuesOf(field.choices).includes(text) ? text : usual;
  if (field.kind !== "checks") return text || usual;
  return lines(text ?? usual)
    .filter((name) => field.choices.includes(name))
    .join("\n");
}

/** The fields' values, nested by their paths. Blank ones are left out. */
export function readForm(fields, entered) {
  const values = {};
  for (const field of fields) {
    const text = textOf(field, entered);
    if (!text) continue;
    const holder = field.path.slice(0, -1).reduce((parent, step) => (parent[step] ??= {}), values);
    try {
      holder[field.path.at(-1)] = READERS[field.kind](text);
    } catch (error) {
      throw Problem.at(field.at ?? field.path, error.message);
    }
  }
  return values;
}

/** What each field holds, as [label, text] in the words on view. */
export function settingsOf(fields, entered) {
  return fields.map((field) => {
    const text = textOf(field, entered);
    const choice = field.choices?.find((each) => Array.isArray(each) && each[0] === text);
    return [field.label, choice?.[1] ?? text];
  });
}

/** Draws a form into `root`, or if it is there already, only brings it up to date. */
export function showForm(root, fields, entered, onChange) {
  const layout = JSON.stringify(fields.map(({ value, ...drawn }) => drawn));
  if (root.dataset.layout !== layout) {
    root.dataset.layout = layout;
    const grid = (chosen) =>
      el(
        "div",
        { class: "fields" },
        chosen.map((field) => [
          field.heading && el("h3", { class: "eyebrow" }, field.heading),
          draw(root.id, field),
        ]),
      );
    const folded = fields.filter((field) => field.more);
    fill(
      root,
      grid(fields.filter((field) => !field.more)),
      folded.length > 0 && disclosure(`${root.id}-more`, "More settings", grid(folded)),
    );
  }
  for (const field of fields) {
    const control = document.getElementById(idOf(root.id, field));
    const text = textOf(field, entered);
    write(control, text);
    // A pasted table is complete, so it need not wait for the focus to leave.
    if (field.kind === "table")
      control.oninput = ({ inputType }) => inputType === "insertFromPaste" && control.onchange();
    control.onchange = () => {
      const kept = Object.entries(entered).filter(([key]) => !field.resets?.includes(key));
      onChange({ ...Object.fromEntries(kept), [keyOf(field)]: read(control) });
    };
  }
}

const idOf = (prefix, field) => `${prefix}-${field.path.join("-")}`;
const boxesIn = (group) => [...group.querySelectorAll("input")];

function read(control) {
  if (control.type !== "fieldset") return control.value;
  return boxesIn(control)
    .filter((box) => box.checked)
    .map((box) => box.value)
    .join("\n");
}

function write(control, text) {
  if (control.type === "fieldset") {
    for (const box of boxesIn(control)) box.checked = lines(text).includes(box.value);
  } else {
    showText(control, text);
  }
}

function draw(prefix, field) {
  const id = idOf(prefix, field);
  const control = controlFor(field, { id, "aria-describedby": field.hint && `${id}-hint` });
  return el(
    "div",
    { class: `field ${field.kind}-field${field.wide ? " wide" : ""}` },
    field.kind !== "checks" && el("label", { for: id }, field.label),
    control,
    field.hint && el("p", { id: `${id}-hint`, class: "hint" }, field.hint),
    faultLine(control, field.at ?? field.path),
  );
}

function controlFor({ kind, label, choices, placeholder }, attributes) {
  if (kind === "select") return select(choices, null, attributes);
  if (kind === "checks") {
    const check = (value) => el("label", {}, el("input", { type: "checkbox", value }), value);
    const checks = el("div", { class: "checks" }, choices.map(check));
    return el("fieldset", attributes, el("legend", {}, label), checks);
  }
  const code = kind === "json" || kind === "table";
  return textBox("", { ...attributes, placeholder, class: code && "code" }, ROWS[kind]);
}
