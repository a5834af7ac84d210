// Building elements. Strings only ever become text nodes, never markup.

import { inPageWords } from "./wording.js";

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An attribute named `on…` is a listener. False or null attributes and children are skipped. */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null)
      element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

/** Replaces an element's children. Focus and open disclosures carry over, by id. */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  const opened = [...element.querySelectorAll("details[id][open]")].map(({ id }) => id);
  element.replaceChildren(...present(children));
  for (const id of opened) byId(id)?.setAttribute("open", "");
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

export function disclosure(id, title, ...children) {
  return el("details", { id }, el("summary", { id: `${id}-summary` }, title), children);
}

/** `choices` are values, or [value, label] pairs. */
export function select(choices, chosen, attributes) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  const option = ([value, label]) => el("option", { value, selected: value === chosen }, label);
  return el("select", attributes, pairs.map(option));
}

export function textBox(value, attributes, rows = 0) {
  const plain = { spellcheck: "false", autocomplete: "off", autocapitalize: "off", ...attributes };
  const box = rows ? el("textarea", { rows, ...plain }) : el("input", { type: "text", ...plain });
  box.value = value ?? "";
  return box;
}

/** Spares what is being typed, unless the text to show has itself changed. */
export function showText(box, text) {
  if (box === document.activeElement && box.dataset.shown === text) return;
  box.value = box.dataset.shown = text;
}

/** A message of the API's. What it puts in backticks is code, unless a control has that name. */
export function withCode(message) {
  return inPageWords(message)
    .split(/`([^`]+)`/)
    .map((part, place) => (place % 2 ? el("code", {}, part) : part));
}
