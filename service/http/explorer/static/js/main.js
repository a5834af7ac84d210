// Starts the page, and keeps the address and the section on view in step with the state.

import { ANALYSES } from "./analyses/index.js";
import { hideAssessment, showAssessment } from "./assessment/workspace.js";
import { apiKey, askForKey } from "./key.js";
import { Latest, pause } from "./latest.js";
import { linkTo, stateOf } from "./link.js";
import { hideWorkbench, showWorkbench } from "./model/workbench.js";
import { hideRecruitment, showRecruitment } from "./recruitment.js";
import { notice } from "./result/pieces.js";
import { hideStart, showStart } from "./start.js";
import { DEFAULTS, SECTIONS, restore, state, subscribe, update } from "./state.js";
import { byId, fill } from "./ui/dom.js";

// Browsers limit how often a page may change its address.
const ADDRESS_DELAY_MS = 200;
const TABS = [...SECTIONS, ...ANALYSES.map(({ name }) => name)];
const PHONE = matchMedia("(max-width: 900px)");
// `answer` is the id of the element to which the first key skips.
const PAGES = {
  start: { show: showStart, hide: hideStart, answer: "start" },
  models: { show: showWorkbench, hide: hideWorkbench, answer: "panel" },
  assessment: { show: showAssessment, hide: hideAssessment, answer: "stock-panel" },
  recruitment: { show: showRecruitment, hide: hideRecruitment, answer: "recruitment-panel" },
};

const addressing = new Latest();
let modelTab = DEFAULTS.tab;
let addressedTab = null;

const pageOnView = () => (SECTIONS.includes(state.tab) ? state.tab : "models");

function render() {
  const shown = pageOnView();
  if (shown === "models") modelTab = state.tab;
  const focused = document.activeElement;
  for (const [name, { hide }] of Object.entries(PAGES)) {
    byId(`to-${name}`).ariaCurrent = name === shown ? "page" : null;
    if (name !== shown) hide();
  }
  fill(byId("page-problem"));
  PAGES[shown].show();
  // A button that leads to another section goes out of sight with its own.
  if (focused.closest("main > [hidden]")) {
    document.querySelector("main").focus();
    scrollTo(0, 0);
  }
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
  const view = intact ? linked : { tab: "start" };
  addressedTab = view.tab ?? DEFAULTS.tab;
  restore(view);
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
for (const tab of SECTIONS) byId(`to-${tab}`).onclick = () => update({ tab });
byId("skip").onclick = () => byId(PAGES[pageOnView()].answer).focus();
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
