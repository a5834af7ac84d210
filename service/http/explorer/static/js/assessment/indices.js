// Ticking the indices on and off.

import { filtered } from "../records.js";
import { byId, el, fill } from "../ui/dom.js";

// The form keeps a key for each index that is left out, so one from a new file starts ticked.
const LEFT_OUT = "without:";

export const usedIndices = (data, texts) =>
  Object.keys(data?.indices ?? {}).filter((name) => !texts[LEFT_OUT + name]);

/** The form's texts, with every index ticked. */
export const allTicked = (texts) => filtered(texts, (key) => !key.startsWith(LEFT_OUT));

/** The series without the indices that are left out, or what the reader said of those alone. */
export function withTickedIndices(data, texts) {
  const used = usedIndices(data, texts);
  const unused = Object.keys(data.indices).filter((name) => !used.includes(name));
  if (!unused.length) return data;
  const ofUsed = (record) => filtered(record ?? {}, (name) => used.includes(name));
  const names = (message, indices) => indices.some((name) => message.includes(`'${name}'`));
  return {
    ...data,
    indices: ofUsed(data.indices),
    errors: ofUsed(data.errors),
    timing: ofUsed(data.timing),
    units: { ...data.units, indices: ofUsed(data.units?.indices) },
    warnings: data.warnings?.filter(
      ({ message }) => names(message, used) || !names(message, unused),
    ),
  };
}

export function showIndices(data, texts, onChange) {
  const used = usedIndices(data, texts);
  const check = ([name, values], place) => {
    const key = LEFT_OUT + name;
    const others = filtered(texts, (other) => other !== key);
    const box = el("input", {
      id: `index-${place}`,
      type: "checkbox",
      checked: used.includes(name),
      onchange: () => onChange(box.checked ? others : { ...others, [key]: "yes" }),
    });
    const years = data.year.filter((_, at) => values[at] !== null);
    const span = years.length ? `${years[0]} to ${years.at(-1)}` : "no values";
    return el("label", {}, box, el("span", {}, name), el("span", { class: "hint" }, span));
  };
  const checks = Object.entries(data?.indices ?? {}).map(check);
  byId("indices").hidden = !checks.length;
  fill(byId("indices"), el("legend", {}, "Indices to fit"), checks);
}
