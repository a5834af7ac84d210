// Showing a problem's faults at the fields that they point to.

import { el, fill, withCode } from "./dom.js";

/** Marks `control` as the place for faults at or under `path`, and gives the line for them. */
export function faultLine(control, path) {
  const id = `${control.id}-error`;
  control.dataset.path = JSON.stringify(path.map(String));
  const described = [control.getAttribute("aria-describedby"), id];
  control.setAttribute("aria-describedby", described.filter(Boolean).join(" "));
  return el("p", { id, class: "error" });
}

const lineOf = (control) => document.getElementById(`${control.id}-error`);

const within = (roots, selector) =>
  [roots].flat().flatMap((root) => [...root.querySelectorAll(selector)]);

export function clearFaults(roots) {
  for (const control of within(roots, "[aria-invalid]")) markFault(control, null);
}

/** A null `detail` takes the mark away. */
export function markFault(control, detail) {
  control.ariaInvalid = detail ? "true" : null;
  fill(lineOf(control), detail && withCode(detail));
}

export function showFaults(roots, faults) {
  clearFaults(roots);
  const controls = within(roots, "[data-path]");
  for (const { path, detail } of faults) {
    const control = closestTo(path, controls);
    if (!control) continue;
    markFault(control, detail);
    unfold(control);
  }
}

/** All but the sheet of controls on a phone, which would cover the message. */
function unfold(element) {
  const folded = element.closest("details:not([open], .adjust)");
  if (!folded) return;
  folded.open = true;
  unfold(folded);
}

/** The control for `path` or for what holds it, or failing that the first one inside it. */
function closestTo(path, controls) {
  const starts = (whole, part) => part.every((step, place) => whole[place] === step);
  const known = controls.map((control) => ({ control, own: JSON.parse(control.dataset.path) }));
  // The box for any other field holds every path, but answers only for what was typed in it.
  const holds = ({ control, own }) => starts(path, own) && (own.length > 0 || control.value !== "");
  const holders = known.filter(holds);
  const [holder] = holders.sort((a, b) => b.own.length - a.own.length);
  // A fault in the model or the request as a whole belongs to no one field.
  const specific = path.length > (path[0] === "model" ? 2 : 0);
  const inside = specific && known.find(({ own }) => starts(own, path));
  return (holder?.own.length === path.length ? holder : inside || holder)?.control;
}
