// The state as a link: #tab=…&model=…&state=…, where the last is deflated JSON in base64url.
// It is all in the fragment, which a browser never sends to a server.

import { compact, filtered, isRecord } from "./records.js";
import { DEFAULTS } from "./state.js";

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
  ["forms", recordOf(recordOf(isText))],
  ["views", recordOf(isText)],
  ["data", (data) => Array.isArray(data?.year) && isRecord(data.indices)],
]);

export async function linkTo(state) {
  const isChanged = (name, value) => JSON.stringify(value) !== JSON.stringify(DEFAULTS[name]);
  // The model is always named, so that the link outlasts a change of default.
  const chosen = filtered(
    shownBy(state),
    (name, value) => name === "model" || isChanged(name, value),
  );
  const fields = new URLSearchParams(filtered(chosen, (_, value) => isText(value)));
  const rest = filtered(chosen, (_, value) => !isText(value));
  if (Object.keys(rest).length) fields.set("state", await packed(rest));
  return new URL(`#${fields}`, location.href).href;
}

/** Throws if the link is damaged. */
export async function stateOf(hash) {
  const { state: packedRest, ...fields } = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const given = { ...fields, ...(packedRest && (await unpacked(packedRest))) };
  for (const [name, value] of Object.entries(given)) {
    if (!SHAPES.get(name)?.(value)) throw new SyntaxError(`The link's ${name} cannot be read.`);
  }
  return given;
}

/** Only what is on view, so that a link to a model never gives away the data of an assessment. */
function shownBy({ data, ...state }) {
  const ofTab = (record) => compact(filtered(record, (tab) => tab === state.tab));
  const shared = { tab: state.tab, forms: ofTab(state.forms), views: ofTab(state.views) };
  return { ...(state.tab === "assessment" ? { data } : state), ...shared };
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
