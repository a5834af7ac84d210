// The controls for a model's options, parameters and starts, made from its description.

import { filtered, own } from "../records.js";
import { words } from "../result/pieces.js";
import { state, update } from "../state.js";
import { button, byId, el, fill, select } from "../ui/dom.js";
import { faultLine } from "../ui/faults.js";
import { rangeAbout, rangeOf } from "./ranges.js";
import { valueControl } from "./slider.js";

const root = byId("values");
let drawnFor = null;
let refreshers = [];

export function showValues(context) {
  const { description, stock } = context;
  if (drawnFor?.description !== description || drawnFor.stock !== stock) draw(context);
  drawnFor = { description, stock };
  for (const refresh of refreshers) refresh();
}

function draw(context) {
  const { options, states } = context.description;
  refreshers = [];
  fill(
    root,
    group(
      "options",
      "Options",
      Object.entries(options).map((option) => optionControl(option, context)),
    ),
    group(
      "parameters",
      "Parameters",
      [...context.parameters].map((each) => parameterControl(each, context)),
    ),
    group(
      "initial",
      "Start",
      Object.entries(states).map((each) => startControl(each, context)),
    ),
  );
}

function group(field, title, controls) {
  if (!controls.length) return null;
  const reset = button("Reset", () => update({ [field]: {} }), {
    id: `reset-${field}`,
    class: "quiet",
    "aria-label": `Reset ${title.toLowerCase()}`,
  });
  // Not `disabled`, which would drop the focus that it has when pressed.
  refreshers.push(() => (reset.ariaDisabled = String(!Object.keys(state[field]).length)));
  const heading = el(
    "div",
    { class: "group-heading" },
    el("h2", { class: "eyebrow" }, title),
    reset,
  );
  return el("section", { class: "group" }, heading, controls);
}

/** A value that is the usual one is left out of the request. */
function change(field, name, value, usual) {
  const others = filtered(state[field], (other) => other !== name);
  const isUsual = value === undefined || JSON.stringify(value) === JSON.stringify(usual);
  update({ [field]: isUsual ? others : { ...others, [name]: value } });
}

/** `stated` is the value to show while the user has given none. */
function linked(field, name, stated, settings) {
  const onChange = (value) => change(field, name, value, stated);
  const control = valueControl({ path: [field, name], label: name, onChange, ...settings });
  refreshers.push(() => {
    const given = own(state[field], name);
    control.show(given ?? stated, given !== undefined);
  });
  return control.element;
}

function parameterControl([name, parameter], context) {
  const { meaning, unit, usual, value } = parameter;
  const isList = Array.isArray(usual) || Array.isArray(value);
  const range = isList
    ? rangeAbout(Math.max(...[usual].flat()), parameter)
    : rangeOf(name, context);
  return linked("parameters", name, usual, {
    meaning,
    unit,
    range,
    usual: Array.isArray(value) ? value : usual,
  });
}

function startControl([name, { initial, signed, meaning, unit }], { description, presetFields }) {
  const declared = description.definition.states[name].initial;
  // A start that is an expression follows the parameters, so no one number stands for it.
  const stated =
    own(presetFields.initial, name) ?? (typeof declared === "number" ? declared : undefined);
  const usual = stated ?? initial ?? 1;
  const range = rangeAbout(usual, { min: signed ? null : 0 });
  return linked("initial", name, stated, { meaning, unit, range, usual, placeholder: "auto" });
}

function optionControl(
  [name, { default: declared, meaning, choices, min, max }],
  { presetFields },
) {
  const id = `options-${name}`;
  const usual = own(presetFields.options, name) ?? declared;
  const isCount = typeof usual === "number";
  const isSwitch = typeof usual === "boolean";
  const attributes = {
    id,
    "aria-describedby": `${id}-hint`,
    onchange({ target: { value } }) {
      const chosen = isCount ? Number(value) : isSwitch ? value === "true" : value;
      change("options", name, value ? chosen : undefined, usual);
    },
  };
  const control = isCount
    ? el("input", { type: "number", min, max, ...attributes })
    : select(
        isSwitch
          ? [
              ["false", "no"],
              ["true", "yes"],
            ]
          : choices,
        null,
        attributes,
      );
  refreshers.push(() => (control.value = own(state.options, name) ?? usual));
  return el(
    "div",
    { class: "option" },
    el("label", { for: id }, words(name)),
    control,
    el("p", { id: `${id}-hint`, class: "hint" }, meaning),
    faultLine(control, ["options", name]),
  );
}
