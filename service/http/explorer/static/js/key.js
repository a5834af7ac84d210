// The API key, and the dialog that asks for it.

import { byId } from "./ui/dom.js";

const STORED_AS = "shoal-api-key";
const dialog = byId("key-dialog");
let key = inStorage((storage) => storage.getItem(STORED_AS)) ?? "";
let asking = null;

export const apiKey = () => key;

/** Resolves to whether a key was given. Requests that fail together share one dialog. */
export function askForKey(reason = "") {
  asking ??= new Promise((resolve) => {
    byId("open-key").hidden = false;
    byId("key-error").textContent = reason;
    byId("key").value = key;
    dialog.returnValue = "";
    dialog.showModal();
    byId("key").select();
    dialog.onclose = () => {
      const saved = dialog.returnValue === "save";
      if (saved) key = byId("key").value.trim();
      inStorage((storage) => storage.setItem(STORED_AS, key));
      asking = null;
      resolve(saved && key !== "");
    };
  });
  return asking;
}

function inStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    // The browser forbids storage, so the key lasts only until the page is loaded again.
    return null;
  }
}
