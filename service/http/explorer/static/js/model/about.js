// What a model is: its name, its equations, and where its paper went wrong.

import { button, byId, disclosure, el, fill } from "../ui/dom.js";
import { typeset } from "../ui/maths.js";

const KINDS = { ode: "Differential equations", delay: "Delay equations", map: "Discrete time" };
const MOST_UNFOLDED = 14;

export const titleOf = ({ description, stock }) => stock?.name ?? description.title;

export function showAbout(context, onEdit) {
  const { description, stock } = context;
  const { description: text, source, kind, corrections, mathml } = description;
  const equations = Object.values(mathml).map(typeset);
  const folded = equations.splice(MOST_UNFOLDED);
  const count = `${corrections.length} corrections to the paper`;
  fill(
    byId("model-heading"),
    el("h1", {}, titleOf(context)),
    stock && el("p", { class: "lede" }, stock.about),
    el(
      "p",
      { class: "byline" },
      el("span", {}, source || KINDS[kind]),
      button("Equations", () => byId("equations").focus(), { class: "quiet" }),
      corrections.length > 0 &&
        button(count, () => byId("corrections").focus(), { class: "quiet" }),
    ),
  );
  fill(
    byId("about"),
    card(
      "equations",
      "Equations",
      button("Edit into your own model", onEdit, { id: "edit-equations" }),
      text && el("p", { class: "lede" }, text),
      el("div", { class: "equations" }, equations),
      folded.length > 0 &&
        disclosure(
          "more-equations",
          `${folded.length} more`,
          el("div", { class: "equations" }, folded),
        ),
    ),
    corrections.length > 0 &&
      card(
        "corrections",
        "Corrections to the paper",
        null,
        el(
          "p",
          { class: "hint" },
          "Where the paper's conclusions do not follow from its equations.",
        ),
        el(
          "ol",
          { class: "corrections" },
          corrections.map((correction) => el("li", {}, correction)),
        ),
      ),
  );
}

function card(id, title, action, ...children) {
  return el(
    "section",
    { id, class: "card panel", tabindex: -1, "aria-label": title },
    el("div", { class: "group-heading" }, el("h2", {}, title), action),
    children,
  );
}
