// Embedding the API's Vega-Lite specs.

import { urlOf } from "../api.js";
import { Problem } from "../problem.js";
import { el, withCode } from "../ui/dom.js";
import { inPageColours, inPageShades } from "./colours.js";

const NARROWEST = 280;
const WIDEST = 2000;
const EMBEDDING = {
  mode: "vega-lite",
  renderer: "svg",
  actions: false,
  // These three keep within the Content-Security-Policy: no eval, and no injected styles.
  ast: true,
  defaultStyle: false,
  tooltip: { disableDefaultStyle: true },
};
let loading = null;

export const chartWidth = (holder) => Math.min(Math.max(holder.clientWidth, NARROWEST), WIDEST);

export function loadVega() {
  loading ??= new Promise((onload, reject) => {
    const onerror = () => {
      loading = null;
      reject(
        new Problem({ title: "No chart", detail: "The chart library did not load. Try again." }),
      );
    };
    document.head.append(el("script", { src: urlOf("explorer/vega.js"), onload, onerror }));
  });
  return loading;
}

/** A view that this answer lacks gives way to its default one. */
export async function fetchSpec(solution, view, width, signal) {
  try {
    const query = { format: "vega-lite", view: view || null, width };
    return await (await solution.as(query, signal)).json();
  } catch (error) {
    if (view && error.faults?.[0]?.path[0] === "view")
      return fetchSpec(solution, "", width, signal);
    throw error;
  }
}

/** Draws off the page, so that the picture on view is replaced in one step. */
export async function drawPicture(spec, heading, isOnPaper = false) {
  await loadVega();
  const element = el("div", { class: "picture", role: "img", "aria-label": `Chart: ${heading}` });
  const holder = element.appendChild(el("div", { "aria-hidden": "true" }));
  const coloured = isOnPaper ? spec : inPageColours(spec);
  const { finalize } = await window.vegaEmbed(holder, coloured, EMBEDDING);
  return { element, finalize };
}

/** A chart that is `isOnPaper` keeps its white ground on a dark page. */
export async function drawChart(spec, isOnPaper) {
  // The page shows the title, summary and warnings as text that can be selected and read aloud.
  const { title, vconcat, ...rest } = spec;
  const panels = vconcat.filter((part) => part.name !== "warnings");
  const heading = [title.text].flat().join(" ");
  const notes = inPageShades(spec.usermeta.shoal.notes.join(" "));
  const picture =
    panels.length > 0 && (await drawPicture({ ...rest, vconcat: panels }, heading, isOnPaper));
  return {
    element: el("figure", {}, picture.element, notes && el("figcaption", {}, withCode(notes))),
    finalize: () => picture && picture.finalize(),
  };
}
