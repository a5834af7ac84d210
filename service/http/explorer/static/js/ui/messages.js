// Passing messages: a toast for the eye, and announcements for a screen reader.

import { byId } from "./dom.js";

const TOAST_MS = 4000;
const QUIET_MS = 500;
let toastTimer;
let announcementTimer;

export function toast(message) {
  byId("toast").textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), TOAST_MS);
}

/** Waits for a lull, so that a moving slider is not narrated at every step. */
export function announce(message) {
  clearTimeout(announcementTimer);
  announcementTimer = setTimeout(() => (byId("announcer").textContent = message), QUIET_MS);
}
