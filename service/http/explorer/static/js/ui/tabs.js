// Tabs, after the ARIA pattern: one stop for Tab, and arrows to move among them.

import { button, fill } from "./dom.js";

/** Gives a function that shows which tab is chosen. */
export function createTabs(list, panel, tabs, onChoose) {
  const buttons = tabs.map(({ name, title }) =>
    button(title, () => onChoose(name), {
      id: `tab-${name}`,
      role: "tab",
      "aria-controls": panel.id,
    }),
  );
  fill(list, buttons);
  list.addEventListener("keydown", (event) => {
    const place = buttons.indexOf(event.target);
    const next = { ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: -1 }[event.key];
    if (next === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const tab = buttons.at(next % buttons.length);
    tab.focus();
    tab.click();
  });
  return (name) => {
    panel.setAttribute("aria-labelledby", `tab-${name}`);
    for (const tab of buttons) {
      const chosen = tab.id === `tab-${name}`;
      tab.ariaSelected = String(chosen);
      tab.tabIndex = chosen ? 0 : -1;
    }
  };
}
