// Choosing a model and a preset.

import { filtered, own } from "../records.js";
import { FRESH_MODEL, state, update } from "../state.js";
import { byId, el, fill, select } from "../ui/dom.js";
import { faultLine } from "../ui/faults.js";

const OWN = "custom";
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
  const isOwn = typeof state.model !== "string";
  if (isOwn) ownModel = state.model;
  const chosen = isOwn ? OWN : state.model;
  const presets = description?.id === chosen ? description.presets : {};
  const drawing = JSON.stringify([chosen, state.preset, Object.keys(presets)]);
  if (drawing === drawnFor) return;
  drawnFor = drawing;

  const titles = [...models.map(({ id, title }) => [id, title]), [OWN, "Your own model"]];
  const unknown = titles.some(([id]) => id === chosen) ? [] : [chosen];
  const model = select([...unknown, ...titles], chosen, {
    id: "model",
    onchange({ target: { value } }) {
      choose({ model: value === OWN ? ownModel : value });
      onOwnModel(value === OWN);
    },
  });
  const preset = select([["", "None"], ...Object.keys(presets)], state.preset, {
    id: "preset",
    "aria-describedby": "preset-hint",
    onchange: ({ target }) => choose({ preset: target.value }),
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

function choose(changes) {
  // Pasted observations are work that a change of preset should not throw away.
  const kept = "preset" in changes ? ["assessment", "fit"] : ["assessment"];
  update({ ...FRESH_MODEL, ...changes, forms: filtered(state.forms, (tab) => kept.includes(tab)) });
}
