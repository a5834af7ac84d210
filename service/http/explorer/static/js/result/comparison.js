// Pinned runs, side by side with the one on view.
//
// A run has its `request` as text, the `view` that restores it, its `settings` as [label, text],
// and the `lead`, `warnings`, `figures` and `curves` of its answer.

import { figure } from "../numbers.js";
import { restore } from "../state.js";
import { button, disclosure, el, fill, withCode } from "../ui/dom.js";
import { toast } from "../ui/messages.js";
import { chartWidth, drawPicture } from "./chart.js";
import { overlay } from "./overlay.js";

// With the run on view, as many as stay apart in a chart.
const LETTERS = ["A", "B", "C", "D"];
// A longer setting, such as a table of data, is only told apart from the others.
const LONGEST_SETTING = 200;

export class Comparison {
  // By analysis. They last until the page is closed.
  #pins = new Map();
  #analysis = null;
  #current = null;
  #picture = null;
  #drawing = null;

  /** `holder` gives the width to draw at. */
  constructor(id, holder) {
    Object.assign(this, { id, holder });
    this.element = el("section", { id, class: "comparison", "aria-label": "Comparison" });
    this.pinButton = button("Pin to compare", () => this.#toggle(), { id: `${id}-pin` });
  }

  show(analysis, run) {
    if (analysis !== this.#analysis) this.#setPicture(null);
    [this.#analysis, this.#current] = [analysis, run];
    this.#draw();
  }

  get #pinned() {
    return this.#pins.get(this.#analysis) ?? [];
  }

  get #pinOnView() {
    return this.#pinned.find(({ request }) => request === this.#current.request);
  }

  #toggle() {
    if (this.#pinOnView) return this.#unpin(this.#pinOnView);
    const slot = LETTERS.findIndex((_, place) => this.#pinned.every((pin) => pin.slot !== place));
    if (slot < 0) return toast("Four runs are pinned. Remove one first.");
    const pin = { ...this.#current, slot, name: `Run ${LETTERS[slot]}` };
    this.#pins.set(this.#analysis, [...this.#pinned, pin]);
    this.#draw();
    toast(`Pinned as ${pin.name}. Change something, and compare under the chart.`);
  }

  #unpin(pin) {
    this.#pins.set(this.#analysis, this.#pinned.toSpliced(this.#pinned.indexOf(pin), 1));
    this.#draw();
    this.pinButton.focus({ preventScroll: true });
  }

  #draw() {
    const unpinned = { ...this.#current, slot: LETTERS.length, name: "On view" };
    const runs = this.#pinOnView ? this.#pinned : [...this.#pinned, unpinned];
    this.pinButton.textContent = this.#pinOnView ? "Unpin" : "Pin to compare";
    this.element.hidden = !this.#pinned.length;
    this.element.style.setProperty("--runs", runs.length);
    this.#drawing = runs;
    if (this.element.hidden) return this.#setPicture(null);
    fill(
      this.element,
      el("h3", {}, "Comparison"),
      this.#table(runs),
      el("figure", {}, this.#picture?.element),
    );
    this.element.ariaBusy = "true";
    this.#drawOverlay(runs)
      .catch(reportError)
      .then(() => this.#drawing === runs && (this.element.ariaBusy = "false"));
  }

  async #drawOverlay(runs) {
    const drawn = runs.length > 1 && overlay(runs, chartWidth(this.holder));
    const picture = drawn && (await drawPicture(drawn.spec, "The runs compared"));
    if (this.#drawing !== runs) return picture && picture.finalize();
    this.#setPicture(picture || null);
    const caption = drawn?.caption && el("figcaption", {}, drawn.caption);
    fill(this.element.querySelector("figure"), picture?.element, caption);
  }

  #setPicture(picture) {
    this.#picture?.finalize();
    this.#picture = picture;
  }

  #table(runs) {
    const row = ([label, cells], kind) =>
      el(
        "tr",
        { class: kind },
        el("th", { scope: "row" }, label),
        cells.map((cell) => el("td", {}, cell)),
      );
    // A label with no tone is only the question that the summary answers.
    const conclusions = runs.map(({ lead: { label, tone = "plain", summary }, figures }) => [
      tone !== "plain" && el("strong", { class: tone }, label),
      (tone === "plain" || !figures.length) && el("p", {}, withCode(summary)),
    ]);
    const warnings = runs.map((run) => this.#warnings(run));
    const body = [
      differences(runs).map((each) => row(each, "setting")),
      row(["Conclusion", conclusions]),
      figureRows(runs).map((each) => row(each)),
      runs.some((run) => run.warnings.length) && row(["Warnings", warnings]),
    ];
    const head = el("tr", {}, el("td"), runs.map(this.#heading, this));
    return el(
      "div",
      { class: "scroller", tabindex: 0, role: "group", "aria-label": "Runs compared" },
      el("table", {}, el("thead", {}, head), el("tbody", {}, body)),
    );
  }

  #warnings({ warnings, slot }) {
    const items = warnings.map(({ message }) => el("p", {}, withCode(message)));
    return items.length
      ? disclosure(`${this.id}-warnings-${slot}`, `${items.length} to read`, items)
      : "None";
  }

  #heading(run) {
    const { name, slot, view } = run;
    const action = (label, onClick) =>
      button(label, onClick, { class: "quiet", "aria-label": `${label} ${name}` });
    const show = () => {
      restore(view);
      this.pinButton.focus({ preventScroll: true });
    };
    const isPin = this.#pinned.includes(run);
    return el(
      "th",
      { scope: "col" },
      el("span", { class: `run run-${slot}` }, name),
      isPin && run !== this.#pinOnView && action("Show", show),
      isPin && action("Remove", () => this.#unpin(run)),
    );
  }
}

/** Rows of [label, a cell for each run], for the settings in which the runs differ. */
function differences(runs) {
  const settings = runs.map((run) => new Map(run.settings));
  const labels = new Set(settings.flatMap((each) => [...each.keys()]));
  return [...labels].flatMap((label) => {
    const texts = settings.map((each) => each.get(label) || "");
    const kinds = [...new Set(texts)];
    if (kinds.length === 1) return [];
    const isLong = kinds.some((text) => text.length > LONGEST_SETTING);
    const shown = (text) => (text && isLong ? `Version ${kinds.indexOf(text) + 1}` : text || "–");
    return [[label, texts.map(shown)]];
  });
}

/** A label may hold elements, which are copied since the answer on view shows them too. */
function figureRows(runs) {
  const parts = (label) => [label].flat(Infinity);
  const textOf = (label) =>
    parts(label)
      .map((part) => part.textContent ?? part)
      .join("");
  const labels = new Map(
    runs.flatMap((run) => run.figures.map(([label]) => [textOf(label), label])),
  );
  const cell = ([, value, note] = []) => [
    typeof value === "string" ? value : figure(value),
    note && el("p", { class: "hint" }, note),
  ];
  return [...labels].map(([text, label]) => [
    parts(label).map((part) => part.cloneNode?.(true) ?? part),
    runs.map((run) => cell(run.figures.find(([other]) => textOf(other) === text))),
  ]);
}
