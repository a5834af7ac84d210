// Economic analyses of a model whose fleets have no prices, which the form then supplies.

import { definitionInForce } from "../model/draft.js";
import { mapped } from "../records.js";
import { NO_MODEL_CHOICES, numberField } from "./common.js";

export function lacksPrices({ description }) {
  const fleets = Object.values(description.fleets);
  return fleets.length > 0 && !fleets.some(({ price, cost }) => price || cost);
}

export function priceFields(context) {
  if (!lacksPrices(context)) return [];
  const [price, cost] = context.suggestions.prices ?? [1, 1];
  return [
    numberField("price", "Price of the catch", { value: price }),
    numberField("cost", "Cost of effort", { value: cost }),
  ];
}

/** The fields of a request that post the model with the form's prices on every fleet. */
export function withPrices({ price, cost, ...values }, context) {
  if (price === undefined) return values;
  const definition = definitionInForce(context);
  const fleets = mapped(definition.fleets, (fleet) => ({ ...fleet, price, cost }));
  return { model: { ...definition, fleets }, ...NO_MODEL_CHOICES, ...values };
}

export const priceNote = (context) =>
  lacksPrices(context) &&
  "The model has no prices. Those in the settings are illustrative until you give your own.";
