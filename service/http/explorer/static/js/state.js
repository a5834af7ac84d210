// What the user has chosen. A link holds exactly this.

/** What another model makes meaningless. */
export const FRESH_MODEL = { preset: "", options: {}, parameters: {}, initial: {} };

export const DEFAULTS = {
  tab: "trajectory",
  // An id, or a definition.
  model: "reserve",
  ...FRESH_MODEL,
  // By tab, the texts entered in its form, and the chart chosen.
  forms: {},
  views: {},
  // The series to assess, as /v1/series gave them.
  data: null,
};

export let state = DEFAULTS;
const listeners = [];

export function subscribe(listener) {
  listeners.push(listener);
}

export function update(changes) {
  state = { ...state, ...changes };
  for (const listener of listeners) listener();
}

export const entered = (tab) => state.forms[tab] ?? {};

export function enter(tab, texts) {
  update({ forms: { ...state.forms, [tab]: texts } });
}
