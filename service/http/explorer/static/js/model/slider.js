// A value with a slider and a box to type in. A list has a slider for each of its elements.

import { parseNumber, parseValue, valueText } from "../numbers.js";
import { disclosure, el, showText, textBox } from "../ui/dom.js";
import { faultLine, markFault } from "../ui/faults.js";

/** Gives `element` and `show(value, isChanged)`. `onChange(undefined)` asks for the default. */
export function valueControl({ path, label, meaning, unit, range, usual, placeholder, onChange }) {
  const id = path.join("-");
  const takesLists = path[0] === "parameters";
  let current = usual;
  const box = textBox("", {
    id,
    placeholder,
    "aria-describedby": `${id}-hint`,
    onchange() {
      try {
        const parse = takesLists ? parseValue : parseNumber;
        const value = box.value.trim() ? parse(box.value) : undefined;
        markFault(box, null);
        delete box.dataset.shown;
        onChange(value);
      } catch (error) {
        markFault(box, error.message);
      }
    },
  });
  const isList = Array.isArray(usual);
  const valueAt = (place) => (Array.isArray(current) ? current[place] : current);
  const sliders = [usual]
    .flat()
    .map((_, place) =>
      createSlider(isList ? `${label}_${place + 1}` : label, range, (moved) =>
        onChange(
          isList ? usual.map((_, other) => (other === place ? moved : valueAt(other))) : moved,
        ),
      ),
    );
  const element = el(
    "div",
    { class: isList ? "value-control list" : "value-control" },
    el("label", { for: id }, label),
    el(
      "p",
      { id: `${id}-hint`, class: "hint" },
      meaning,
      " ",
      unit && el("span", { class: "unit" }, unit),
    ),
    box,
    isList
      ? disclosure(
          `${id}-elements`,
          "Sliders",
          sliders.map(({ input }, place) =>
            el(
              "div",
              { class: "element" },
              el("span", { "aria-hidden": "true" }, place + 1),
              input,
            ),
          ),
        )
      : sliders[0].input,
    faultLine(box, path),
  );
  const show = (value, isChanged) => {
    current = value ?? usual;
    const text = value === undefined ? "" : valueText(value);
    showText(box, text);
    element.classList.toggle("changed", isChanged);
    sliders.forEach((slider, place) => slider.show(valueAt(place) ?? range[0]));
  };
  return { element, show };
}

function createSlider(label, [low, high], onMove) {
  const input = el("input", {
    type: "range",
    step: "any",
    min: low,
    max: high,
    "aria-label": `${label} slider`,
  });
  input.oninput = () => {
    const [min, max] = [Number(input.min), Number(input.max)];
    // A few hundred round steps, whatever the range.
    const step = 10 ** Math.floor(Math.log10((max - min) / 100));
    const snapped = Number((Math.round(input.valueAsNumber / step) * step).toPrecision(12));
    onMove(Math.min(Math.max(snapped, min), max));
  };
  const show = (value) => {
    // A typed value may lie beyond the range, which then grows to hold it.
    const [min, max] = [Math.min(input.min, value), Math.max(input.max, value)];
    Object.assign(input, { min, max, value });
    input.style.setProperty("--share", `${(100 * (value - min)) / (max - min || 1)}%`);
  };
  return { input, show };
}
