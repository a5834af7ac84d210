// A chart's colours on a dark page. The API's specs, like its downloads, are for white paper.

import { isRecord, mapped } from "../records.js";

export const DARK = matchMedia("(prefers-color-scheme: dark)");

// The page's --paper in the dark, and what black becomes there.
const PAPER = [22, 33, 41];
const LIGHT = [255, 255, 255];
// The palette's purple stands out in the dark as it is, and its counterpart would not.
const PURPLE = "#cc79a7";
const HEX = /^#[0-9a-f]{6}$/i;
const NAMED = new Map([
  ["white", "#ffffff"],
  ["black", "#000000"],
]);
// The keys under which a spec has colours. Elsewhere "#ffffff" may be a user's name for a series.
const COLOURED = /^(background|color|fill|stroke|range|value|.*Color)$/;

/** Any colour is a mix of white, black and a pure hue. The first two change places. */
function darkened(colour) {
  const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  const [least, most] = [Math.min(...channels), Math.max(...channels)];
  const [white, black] = [least / 255, 1 - most / 255];
  const mixed = channels.map((level, at) => level - least + white * PAPER[at] + black * LIGHT[at]);
  return `#${mixed.map((level) => Math.round(level).toString(16).padStart(2, "0")).join("")}`;
}

function recoloured(part, key) {
  if (Array.isArray(part)) return part.map((item) => recoloured(item, key));
  if (isRecord(part)) return key === "data" ? part : mapped(part, recoloured);
  const colour = typeof part === "string" && COLOURED.test(key) && (NAMED.get(part) ?? part);
  return HEX.test(colour) && colour !== PURPLE ? darkened(colour) : part;
}

export const inPageColours = (spec) => (DARK.matches ? recoloured(spec, "") : spec);

/** A chart's notes, with what they say of its shades made true of the page. */
export const inPageShades = (notes) =>
  DARK.matches ? notes.replace(/\bin black\b/g, "in white").replace(/\bPale\b/g, "Dim") : notes;
