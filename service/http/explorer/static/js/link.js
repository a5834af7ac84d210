// The state as a link: #tab=…&model=…&state=…, where the last is deflated JSON in base64url.
// It is all in the fragment, which a browser never sends to a server.

import { RECOMMENDED_METHOD } from "./assessment/methods.js";
import { openingOf } from "./model/suggestions.js";
import { filtered, isRecord } from "./records.js";
import { DEFAULTS, onView } from "./state.js";

const COMPRESSION = "deflate";
const isText = (value) => typeof value === "string";
const recordOf = (fits) => (value) => isRecord(value) && Object.values(value).every(fits);
const isValue = (value) => [value].flat().every(Number.isFinite);

const SHAPES = new Map([
  ["tab", isText],
  ["model", (model) => isText(model) || isRecord(model)],
  ["preset", isText],
  ["options", isRecord],
  ["parameters", recordOf(isValue)],
  ["initial", recordOf(Number.isFinite)],
  ["stock", (stock) => isText(stock?.name) && [stock.msy, stock.b_msy].every(Number.isFinite)],
  ["rules", recordOf(isText)],
  ["forms", recordOf(recordOf(isText))],
  ["views", recordOf(isText)],
  ["data", (data) => Array.isArray(data?.year) && isRecord(data.indices)],
]);

export async function linkTo(state) {
  const isChanged = (name, value) => JSON.stringify(value) !== JSON.stringify(DEFAULTS[name]);
  // The model is always named, so that the link outlasts a change of default.
  const chosen = filtered(
    unambiguous(onView(state)),
    (name, value) => name === "model" || isChanged(name, value),
  );
  const fields = new URLSearchParams(filtered(chosen, (_, value) => isText(value)));
  const rest = filtered(chosen, (_, value) => !isText(value));
  if (Object.keys(rest).length) fields.set("state", await packed(rest));
  // A model's name alone would stand for its opening values.
  if (namesOnlyAModel(chosen) && openingOf(chosen.model)) fields.set("preset", "");
  return new URL(state.tab === "start" ? "#" : `#${fields}`, location.href).href;
}

const namesOnlyAModel = (fields) => Object.keys(fields).join() === "model";

function withMethod(view, method) {
  if (!view.data) return view;
  return { ...view, forms: { assessment: { method, ...view.forms?.assessment } } };
}

/** An assessment's method is always named, as a model is. */
const unambiguous = (view) => withMethod(view, RECOMMENDED_METHOD);

/** The view that a link stands for, whichever release made it. */
function viewOf(given) {
  if (!Object.keys(given).length) return { tab: "start" };
  if (namesOnlyAModel(given)) return { ...given, ...openingOf(given.model) };
  // The first release fitted these curves in the Fit tab.
  if (given.tab === "fit" && given.forms?.fit?.curve) {
    const [tab, view] = ["recruitment", given.views?.fit];
    return { tab, forms: { [tab]: given.forms.fit }, views: { [tab]: view } };
  }
  // It also had only one method, and so named none.
  return withMethod(given, "observation-error");
}

/** Throws if the link is damaged. */
export async function stateOf(hash) {
  const { state: packedRest, ...fields } = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const given = { ...fields, ...(packedRest && (await unpacked(packedRest))) };
  for (const [name, value] of Object.entries(given)) {
    if (!SHAPES.get(name)?.(value)) throw new SyntaxError(`The link's ${name} cannot be read.`);
  }
  return viewOf(given);
}

async function packed(value) {
  const text = new Blob([JSON.stringify(value)]).stream();
  const deflated = new Response(text.pipeThrough(new CompressionStream(COMPRESSION)));
  const bytes = new Uint8Array(await deflated.arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

function unpacked(text) {
  const binary = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = new Blob([Uint8Array.from(binary, (letter) => letter.charCodeAt(0))]).stream();
  return new Response(bytes.pipeThrough(new DecompressionStream(COMPRESSION))).json();
}
