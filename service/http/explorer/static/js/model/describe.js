// Asking the API to describe a model.

import { callForJson } from "../api.js";
import { compact, filtered } from "../records.js";

let last = { shape: null, description: null };

/** The fields that decide a model's equations. Of its values, only the lengths of lists do. */
function shaping({ model, preset, options, parameters = {} }) {
  const lists = filtered(parameters, (_, value) => Array.isArray(value));
  const lengths = Object.entries(lists).map(([name, list]) => [name, list.length]);
  return {
    json: compact({ model, preset, options, parameters: lists }),
    shape: JSON.stringify([compact({ model, preset, options }), lengths]),
  };
}

/** The description, if the last one still holds. */
export const described = (choice) =>
  shaping(choice).shape === last.shape ? last.description : null;

export async function describe(choice, signal) {
  const { json, shape } = shaping(choice);
  const description = await callForJson("v1/models/describe", { json, signal });
  // The same object for the same content, so that a slider is not redrawn while it is held.
  const isSame =
    JSON.stringify([description, json.preset]) === JSON.stringify([last.description, last.preset]);
  last = { shape, preset: json.preset, description: isSame ? last.description : description };
}
