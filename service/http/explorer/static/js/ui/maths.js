// The API's MathML, as elements that can wrap onto several lines.

import { el } from "./dom.js";

const NAMESPACE = "http://www.w3.org/1998/Math/MathML";
const TAGS = /^m(row|i|n|o|text|space|frac|sqrt|sub|sup|subsup|over|table|tr|td)$/;
const ATTRIBUTES = ["accent", "fence", "form", "mathvariant", "stretchy"];
const BREAKS_BEFORE = ["=", "+", "−"];
// In characters, of a numerator.
const LONGEST_UNBROKEN = 35;

/** Browsers do not break a formula, so each term of a sum is a formula of its own. */
export function typeset(markup) {
  const parsed = new DOMParser().parseFromString(markup, "application/xml");
  const whole = copied(parsed.documentElement.firstElementChild);
  for (const numerator of whole.querySelectorAll("mfrac > mrow:first-child")) {
    if (numerator.textContent.length <= LONGEST_UNBROKEN) continue;
    numerator.classList.add("sum");
    numerator.replaceChildren(...termsOf(numerator, "mrow"));
  }
  const [left, ...right] = termsOf(whole, "math");
  return el(
    "div",
    { class: "equation" },
    el("div", { class: "left-side" }, left),
    el("div", { class: "right-side" }, right),
  );
}

/** The parts of `row`, gathered into an element for each term. */
function termsOf(row, tag) {
  const terms = [];
  for (const part of [...row.children]) {
    const isInfix = BREAKS_BEFORE.includes(part.textContent) && !part.hasAttribute("form");
    if (isInfix) part.setAttribute("form", "infix");
    if (isInfix || !terms.length) terms.push(document.createElementNS(NAMESPACE, tag));
    terms.at(-1).append(part);
  }
  return terms;
}

/** Only what typesets is kept, so nothing in a user's equation could act on the page. */
function copied(node) {
  if (node.nodeType === Node.TEXT_NODE) return node.data;
  const copy = document.createElementNS(
    NAMESPACE,
    TAGS.test(node.localName) ? node.localName : "mrow",
  );
  for (const name of ATTRIBUTES.filter((name) => node.hasAttribute(name))) {
    copy.setAttribute(name, node.getAttribute(name));
  }
  // A thin space is too little to part names that are whole words.
  if (copy.localName === "mspace") copy.setAttribute("width", "0.25em");
  copy.append(...[...node.childNodes].map(copied));
  if (copy.localName === "mrow") tighten(copy);
  return copy;
}

/** A bracket that may stretch is given the width of its largest size, even round one line. */
function tighten(row) {
  const isTall = row.querySelector("mfrac, mtable");
  for (const [place, part] of [...row.children].entries()) {
    if (!isTall && part.hasAttribute("stretchy")) part.setAttribute("stretchy", "false");
    const before = row.children[place - 1];
    const opens = !before || before.textContent === "=" || before.getAttribute("form") === "prefix";
    if (opens && part.textContent === "−") part.setAttribute("form", "prefix");
  }
}
