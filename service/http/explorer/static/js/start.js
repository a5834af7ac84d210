// The first screen, with its three ways in.

import { chooseOwnModel } from "./model/picker.js";
import { editOnArrival } from "./model/workbench.js";
import { DEFAULTS, state, update } from "./state.js";
import { byId } from "./ui/dom.js";

export function hideStart() {
  byId("start").hidden = true;
}

export function showStart() {
  byId("start").hidden = false;
  document.title = "Shoal";
}

byId("start-assessment").onclick = () => update({ tab: "assessment" });
byId("start-recruitment").onclick = () => update({ tab: "recruitment" });
byId("start-models").onclick = () => update({ tab: DEFAULTS.tab });
byId("start-own").onclick = () => {
  // A model that is already the user's own keeps its values.
  if (typeof state.model === "string" || state.stock) chooseOwnModel();
  update({ tab: DEFAULTS.tab });
  editOnArrival();
};
