// The model on view with the values in force: what forms and requests are made from.

import { compact, own } from "../records.js";
import { suggestionsFor, suggestionsForStock } from "./suggestions.js";

export function contextOf(description, state) {
  const { model, preset, options, parameters, initial, stock } = state;
  const presetFields = own(description.presets, preset)?.request ?? {};
  const declared = Object.entries(description.parameters).map(([name, parameter]) => {
    const usual = own(presetFields.parameters, name) ?? parameter.default;
    return [name, { ...parameter, usual, value: own(parameters, name) ?? usual }];
  });
  return {
    description,
    presetFields,
    initial,
    stock,
    // The fields that every analysis of this model takes.
    base: compact({ model, preset, options, parameters }),
    parameters: new Map(declared),
    scalars: new Map(declared.flatMap(scalarsOf)),
    suggestions: stock ? suggestionsForStock(stock) : suggestionsFor(description.id, preset),
  };
}

/** The API knows the elements of a list as name_1, name_2 and so on. */
function scalarsOf([name, parameter]) {
  const { usual, value } = parameter;
  if (!Array.isArray(usual) && !Array.isArray(value)) return [[name, parameter]];
  const at = (numbers, place) =>
    Array.isArray(numbers) ? (numbers[place] ?? numbers.at(-1)) : numbers;
  return (Array.isArray(value) ? value : usual).map((_, place) => [
    `${name}_${place + 1}`,
    { ...parameter, usual: at(usual, place), value: at(value, place) },
  ]);
}

/** The parameters, with `suggested` ones first and then those by which fishing is controlled. */
export function byInterest({ description, scalars }, suggested) {
  const controls = Object.values(description.fleets).flatMap(({ effort, tax }) => [effort, tax]);
  const names = new Set([suggested, controls, [...scalars.keys()]].flat());
  return [...names].filter((name) => scalars.has(name));
}

/** The states, and then the outputs. */
export const quantitiesOf = ({ description }) =>
  Object.keys({ ...description.states, ...description.outputs });

/** `definition` is the model under its rules, which has further outputs. */
export const unitOf = (name, { description, definition = description }) =>
  (own(definition.states, name) ?? own(definition.outputs, name))?.unit ?? "";

/** The states that are populations, and so neither a fleet's effort nor free to be negative. */
export function populationsOf({ description: { states, fleets } }) {
  const efforts = Object.values(fleets).map(({ effort }) => effort);
  return Object.keys(states).filter((name) => !states[name].signed && !efforts.includes(name));
}

/** States that share a label are one species. */
export function isOneStock(context) {
  const { states } = context.description.definition;
  const species = new Set(populationsOf(context).map((name) => states[name].label || name));
  return context.suggestions.isOneStock || species.size <= 1;
}
