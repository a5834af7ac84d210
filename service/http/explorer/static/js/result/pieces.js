// The parts of which an answer is shown.

import { figure } from "../numbers.js";
import { el, withCode } from "../ui/dom.js";

// A tone never stands alone: there is always a word beside it.
const TONES = {
  good: ["coexistence", "stable", "sound", "passed"],
  caution: ["partial_extinction", "multistable", "oscillation", "marginal", "doubtful"],
  bad: ["extinction", "unbounded", "unstable", "unreliable"],
};

export function words(name) {
  const spaced = name.replaceAll("_", " ");
  return spaced.charAt(0).toUpperCase() + spaced.slice(1);
}

export const toneOf = (term) =>
  Object.keys(TONES).find((tone) => TONES[tone].includes(term)) ?? "plain";

export function badge(term, tone = toneOf(term)) {
  return term ? el("span", { class: `badge ${tone}` }, words(term)) : "–";
}

export function conclusion({ label, tone = "plain", summary, note, isProved }, rulesNote) {
  return el(
    "div",
    { class: `conclusion ${tone}` },
    el("div", { class: "headline" }, el("h2", {}, label), isProved && badge("proved")),
    el("p", { class: "summary" }, withCode(summary)),
    [rulesNote, note].map((text) => text && el("p", { class: "hint" }, text)),
  );
}

/** Buttons that take an answer further. */
export const nextSteps = (...buttons) =>
  buttons.flat().some(Boolean) && el("div", { class: "buttons next-steps" }, buttons);

export function warningList(warnings) {
  const messages = new Set(warnings.map(({ message }) => message));
  const item = (message) => el("li", {}, el("strong", {}, "Warning. "), withCode(message));
  return messages.size > 0 && el("ul", { class: "warnings" }, [...messages].map(item));
}

export function notice(title, messages, ...actions) {
  return el(
    "div",
    { class: "notice" },
    el("h2", {}, title),
    [messages].flat().map((message) => el("p", {}, withCode(message))),
    el("div", { class: "buttons" }, actions),
  );
}

/** Each is [label, value, note]. */
export function keyFigures(figures) {
  const item = ([label, value, note]) =>
    el(
      "div",
      {},
      el("dt", {}, label),
      el("dd", { class: "value" }, typeof value === "string" ? value : figure(value)),
      note && el("dd", { class: "hint" }, note),
    );
  return figures.length > 0 && el("dl", { class: "key-figures" }, figures.map(item));
}

export const section = (title, ...children) =>
  el("section", { class: "detail" }, el("h3", {}, title), children);

const MOST_NAMED = 6;

/** Such as "prey = 12.5, adult = 3". */
export function amounts(values) {
  const named = Object.entries(values ?? {}).map(
    ([name, value]) => `${name}\u00a0=\u00a0${figure(value)}`,
  );
  const rest = named.length > MOST_NAMED ? ` and ${named.length - MOST_NAMED} more` : "";
  return named.slice(0, MOST_NAMED).join(", ") + rest || "–";
}
