// Choosing a model and a preset.

import { filtered, own } from "../records.js";
import { FRESH_MODEL, SECTIONS, state, update } from "../state.js";
import { byId, el, fill, select } from "../ui/dom.js";
import { faultLine } from "../ui/faults.js";
import { openingOf } from "./suggestions.js";

const OWN = "custom";
const FITTED = "fitted";
const STARTER = {
  states: { N: { equation: "r*N*(1 - N/K) - catch", initial: 200, unit: "t" } },
  parameters: { r: 0.5, K: 1000, q: 0.01, E: 20, p: 10, c: 25 },
  outputs: { catch: { expression: "q*E*N", unit: "t/year" } },
  fleets: { fishery: { effort: "E", catch: "catch", price: "p", cost: "c" } },
  time_unit: "year",
  t_end: 40,
};

// So that a look at a built-in model does not lose it.
let ownModel = STARTER;
let drawnFor = null;

/** `description` is null until the model has been described. */
export function showPicker(models, description, onOwnModel) {
  const chosen = state.stock ? FITTED : typeof state.model === "string" ? state.model : OWN;
  if (chosen === OWN) ownModel = state.model;
  const presets = description?.id === chosen ? description.presets : {};
  const drawing = JSON.stringify([chosen, state.preset, Object.keys(presets)]);
  if (drawing === drawnFor) return;
  drawnFor = drawing;

  const titles = [...models.map(({ id, title }) => [id, title]), [OWN, "Your own model"]];
  if (state.stock) titles.unshift([FITTED, "Your assessed stock"]);
  const unknown = titles.some(([id]) => id === chosen) ? [] : [chosen];
  const model = select([...unknown, ...titles], chosen, {
    id: "model",
    onchange({ target: { value } }) {
      chooseModel(value === OWN ? ownModel : value, openingOf(value));
      onOwnModel(value === OWN);
    },
  });
  const preset = select([["", "None"], ...Object.keys(presets)], state.preset, {
    id: "preset",
    "aria-describedby": "preset-hint",
    onchange: ({ target }) => choosePreset(target.value),
  });
  fill(
    byId("picker"),
    el("div", { class: "field" }, el("label", { for: "model" }, "Model"), model),
    Object.keys(presets).length > 0 &&
      el(
        "div",
        { class: "field" },
        el("label", { for: "preset" }, "Preset"),
        preset,
        el("p", { id: "preset-hint", class: "hint" }, own(presets, state.preset)?.description),
        faultLine(preset, ["preset"]),
      ),
  );
}

const formsOf = (tabs) => filtered(state.forms, (tab) => tabs.includes(tab));

/** Nothing that was set for the last model carries over. `changes` are further ones to the state. */
export function chooseModel(model, changes = {}) {
  const forms = { ...formsOf(SECTIONS), ...changes.forms };
  update({ ...FRESH_MODEL, model, rules: {}, ...changes, forms });
}

export const chooseOwnModel = () => chooseModel(ownModel);

function choosePreset(preset) {
  // Pasted observations are work that a change of preset should not throw away.
  update({ ...FRESH_MODEL, preset, forms: formsOf([...SECTIONS, "fit"]) });
}
