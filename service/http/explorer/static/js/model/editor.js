// Editing a model's equations. Each change is checked by the API, and taken up once it is valid.

import { Latest, pause } from "../latest.js";
import { Problem } from "../problem.js";
import { isRecord } from "../records.js";
import { words } from "../result/pieces.js";
import { FRESH_MODEL, state, update } from "../state.js";
import { button, byId, disclosure, el, fill, select, textBox } from "../ui/dom.js";
import { clearFaults, faultLine, showFaults } from "../ui/faults.js";
import { parseObject } from "../ui/form.js";
import { describe } from "./describe.js";
import { SECTIONS, definitionInForce, definitionOf, draftOf, rowOf } from "./draft.js";

const TYPING_MS = 350;
const TIMES = [
  ["continuous", "Continuous: an equation is a rate of change"],
  ["discrete", "Discrete: an equation is the next value"],
];
const SYNTAX =
  "Use + - * / ^, t, exp, log, sqrt, min, max, abs, ifelse(condition, a, b) and delay(state, lag).";

const root = byId("editor");
const status = el("div", { class: "editor-status", role: "status" });
const checking = new Latest();
let draft = null;
// The state's model and values as the draft last agreed with them.
let agreed = null;

const modelAndValues = () =>
  JSON.stringify([state.model, Object.keys(FRESH_MODEL).map((field) => state[field])]);

export function showEditor(context) {
  if (agreed === modelAndValues()) return;
  agreed = modelAndValues();
  checking.stop();
  draft = draftOf(definitionInForce(context));
  draw();
  report("Each change runs at once, as your own model.");
}

function draw() {
  const time = select(TIMES, draft.rest.time ?? "continuous", {
    id: "editor-time",
    onchange() {
      draft.rest.time = time.value;
      check();
    },
  });
  const json = textBox("", { id: "editor-json", class: "code", oninput: () => check(true) }, 16);
  fill(
    root,
    status,
    el("div", { class: "field" }, el("label", { for: time.id }, "Time"), time),
    el("p", { class: "hint" }, SYNTAX),
    Object.keys(SECTIONS).map(sectionOf),
    wholeDefinition(json),
  );
  json.value = jsonOf(definitionOf(draft));
}

const jsonOf = (definition) => JSON.stringify(definition, null, 2);

function wholeDefinition(json) {
  return disclosure(
    "editor-whole",
    "The whole definition",
    el(
      "div",
      { class: "field" },
      el("label", { for: json.id }, "Definition as JSON"),
      json,
      el(
        "p",
        { class: "hint" },
        "Bounds, assumptions and the rest. Paste one here, or post this as the model.",
      ),
      faultLine(json, ["model"]),
    ),
  );
}

function sectionOf(section) {
  return el("section", { id: `editor-${section}`, class: `group ${section}` }, partsOf(section));
}

function partsOf(section) {
  const rows = draft.rows[section];
  const add = () => {
    rows.push(rowOf(section));
    redraw(section);
    byId(`editor-${section}-${rows.length - 1}-name`).focus();
  };
  return [
    el(
      "div",
      { class: "group-heading" },
      el("h2", { class: "eyebrow" }, words(section)),
      button(`Add ${SECTIONS[section].noun}`, add, { id: `editor-${section}-add`, class: "quiet" }),
    ),
    el(
      "div",
      { class: "rows" },
      rows.map((row, place) => rowElement(section, row, place)),
    ),
  ];
}

const redraw = (section) => fill(byId(`editor-${section}`), partsOf(section));

function rowElement(section, row, place) {
  const { noun, columns } = SECTIONS[section];
  const id = `editor-${section}-${place}`;
  const name = textBox(row.name, {
    id: `${id}-name`,
    class: "code name",
    placeholder: "name",
    "aria-label": `Name of ${noun} ${place + 1}`,
  });
  const cells = Object.entries(columns).map(([key, { label, isExpression }]) => {
    const placeholder = isRecord(row.rest[key]) ? "history" : null;
    const box = textBox(
      row.cells[key],
      { id: `${id}-${key}`, class: "code", placeholder },
      isExpression ? 1 : 0,
    );
    box.oninput = () => {
      row.cells[key] = box.value;
      check();
    };
    return { key, label, box };
  });
  const remove = button(
    "×",
    () => {
      draft.rows[section].splice(place, 1);
      redraw(section);
      byId(`editor-${section}-add`).focus();
      check();
    },
    { class: "remove" },
  );
  const lines = el("div", { class: "faults" });
  // Labels and pointers both go by the row's name.
  const follow = () => {
    const path = ["model", section, row.name];
    const called = row.name || `${noun} ${place + 1}`;
    remove.ariaLabel = `Remove ${called}`;
    for (const { label, box } of cells) box.ariaLabel = `${label} of ${called}`;
    for (const box of [name, ...cells.map(({ box }) => box)])
      box.removeAttribute("aria-describedby");
    // A fault in a term's or an output's expression points at the entry itself.
    const isBare = "expression" in columns;
    const cellLines = cells.map(({ key, box }) => faultLine(box, isBare ? path : [...path, key]));
    fill(lines, faultLine(name, isBare ? [...path, "name"] : path), cellLines);
  };
  name.oninput = () => {
    row.name = name.value.trim();
    follow();
    check();
  };
  follow();
  const captioned = ({ key, label, box }) =>
    el("div", { class: `cell ${key}-cell` }, el("span", { "aria-hidden": "true" }, label), box);
  return el("div", { class: "row" }, name, cells.map(captioned), remove, lines);
}

function check(fromJson = false) {
  root.ariaBusy = "true";
  checking.run(async (signal) => {
    try {
      await pause(TYPING_MS, signal);
      const model = fromJson ? typedDefinition() : definitionOf(draft);
      if (!fromJson) byId("editor-json").value = jsonOf(model);
      await describe({ model }, signal);
      signal.throwIfAborted();
      if (fromJson) takeUp(model);
      clearFaults(root);
      report("The model is valid.");
      agreed = JSON.stringify([model, Object.values(FRESH_MODEL)]);
      update({ model, ...FRESH_MODEL });
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      showFaults(fromJson ? byId("editor-whole") : root, error.faults);
      // The message is spoken in any case, but shown only if no field shows it.
      const cause = el(
        "span",
        { class: error.faults.length > 0 && "visually-hidden" },
        error.message,
      );
      report(["Not valid: the results are of the last valid model. ", cause], true);
    }
    if (!checking.hasNewer) root.ariaBusy = "false";
  });
}

function typedDefinition() {
  try {
    return parseObject(byId("editor-json").value);
  } catch (error) {
    throw Problem.at(["model"], error.message);
  }
}

/** Brings the rows into line with a definition that was typed as JSON. */
function takeUp(model) {
  draft = draftOf(model);
  byId("editor-time").value = model.time ?? "continuous";
  Object.keys(SECTIONS).forEach(redraw);
}

function report(message, isFault = false) {
  root.ariaBusy = "false";
  status.classList.toggle("faulty", isFault);
  fill(status, message);
}
