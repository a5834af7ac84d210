// Starts the page, and keeps the address and the section on view in step with the state.

import { ANALYSES } from "./analyses/index.js";
import { hideAssessment, showAssessment } from "./assessment/workspace.js";
import { apiKey, askForKey } from "./key.js";
import { Latest, pause } from "./latest.js";
import { linkTo, stateOf } from "./link.js";
import { hideWorkbench, showWorkbench } from "./model/workbench.js";
import { notice } from "./result/pieces.js";
import { DEFAULTS, FRESH_MODEL, state, subscribe, update } from "./state.js";
import { byId, fill } from "./ui/dom.js";

// Browsers limit how often a page may change its address.
const ADDRESS_DELAY_MS = 200;
const TABS = ["assessment", ...ANALYSES.map(({ name }) => name)];
const PHONE = matchMedia("(max-width: 900px)");

const addressing = new Latest();
let modelTab = DEFAULTS.tab;
let addressedTab = null;

function render() {
  const assessing = state.tab === "assessment";
  if (!assessing) modelTab = state.tab;
  byId("to-models").ariaCurrent = assessing ? null : "page";
  byId("to-assessment").ariaCurrent = assessing ? "page" : null;
  fill(byId("page-problem"));
  (assessing ? hideWorkbench : hideAssessment)();
  (assessing ? showAssessment : showWorkbench)();
  addressing.run(writeAddress);
}

/** Another tab is a step in the browser's history. A slider's move is not. */
async function writeAddress(signal) {
  await pause(state.tab === addressedTab ? ADDRESS_DELAY_MS : 0, signal).catch(() => {});
  const { tab } = state;
  const link = await linkTo(state);
  if (signal.aborted) return;
  if (tab === addressedTab) history.replaceState(null, "", link);
  else history.pushState(null, "", link);
  addressedTab = tab;
}

async function readAddress() {
  addressing.stop();
  const linked = await stateOf(location.hash).catch(() => null);
  const intact = linked && TABS.includes(linked.tab ?? DEFAULTS.tab);
  const { tab = DEFAULTS.tab, forms, views, ...rest } = intact ? linked : {};
  const blank = tab === "assessment" ? { data: null } : { model: DEFAULTS.model, ...FRESH_MODEL };
  addressedTab = tab;
  update({
    tab,
    ...blank,
    ...rest,
    forms: { ...state.forms, [tab]: forms?.[tab] ?? {} },
    views: { ...state.views, [tab]: views?.[tab] ?? "" },
  });
  if (intact) return;
  const advice =
    "It may have been cut short. This is the start page, not the view that was shared.";
  fill(byId("page-problem"), notice("That link is damaged", advice));
}

/** On a phone the inputs fold away, so that the answer comes first. */
function foldInputs() {
  for (const id of ["adjust", "method", "settings"]) byId(id).open = !PHONE.matches;
}

byId("to-models").onclick = () => update({ tab: modelTab });
byId("to-assessment").onclick = () => update({ tab: "assessment" });
byId("skip").onclick = () => byId(state.tab === "assessment" ? "stock-panel" : "panel").focus();
byId("open-key").onclick = () => askForKey().then((given) => given && render());
byId("open-key").hidden = !apiKey();
// The sheet covers the foot of a phone's screen, so the answer moves to the top.
byId("adjust").ontoggle = ({ target }) =>
  target.open && PHONE.matches && byId("model-result").scrollIntoView();
addEventListener("hashchange", readAddress);
PHONE.addEventListener("change", foldInputs);
foldInputs();
subscribe(render);
readAddress();
