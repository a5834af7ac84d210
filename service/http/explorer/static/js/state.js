// What the user has chosen. A link holds exactly this.

import { compact, filtered } from "./records.js";

/** What another model makes meaningless. `stock` tells of the assessment that a model came from. */
export const FRESH_MODEL = { preset: "", options: {}, parameters: {}, initial: {}, stock: null };

export const DEFAULTS = {
  tab: "trajectory",
  // An id, or a definition.
  model: "reserve",
  ...FRESH_MODEL,
  // The texts entered for a season, a quota and a trigger.
  rules: {},
  // By tab, the texts entered in its form, and the chart chosen.
  forms: {},
  views: {},
  // The series to assess, as /v1/series gave them.
  data: null,
};

/** The tabs that are whole sections of the page. Any other is an analysis of the model. */
export const SECTIONS = ["start", "assessment", "recruitment"];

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

/** Only what is on view, so that a link to a model never gives away the data of an assessment. */
export function onView({ data, ...all }) {
  const { tab, forms, views } = all;
  const ofTab = (record) => compact(filtered(record, (name) => name === tab));
  const chosen = tab === "assessment" ? { data } : SECTIONS.includes(tab) ? {} : all;
  return { ...chosen, tab, forms: ofTab(forms), views: ofTab(views) };
}

/** Returns to a view, as `onView` gave it or a link holds it. Other sections keep their state. */
export function restore({ tab = DEFAULTS.tab, forms, views, ...chosen }) {
  update({
    ...onView({ ...DEFAULTS, tab }),
    ...chosen,
    forms: { ...state.forms, [tab]: forms?.[tab] ?? {} },
    views: { ...state.views, [tab]: views?.[tab] ?? "" },
  });
}
