// The bar that shows work under way, with the button that cancels it.

import { button, el } from "../ui/dom.js";

export function createProgress(onCancel) {
  const bar = el("progress", { max: 100, "aria-label": "Progress" });
  const label = el("span");
  const element = el("div", { class: "progress" }, label, bar, button("Cancel", onCancel));
  return {
    element,
    /** Takes a job's status, or nothing for work whose progress is not known. */
    show({ status, progress } = {}) {
      if (progress) bar.value = progress;
      else bar.removeAttribute("value");
      const working = progress ? `Working: ${progress}%` : "Working";
      label.textContent = status === "accepted" ? "Waiting to start" : working;
    },
  };
}
