import { percent } from "../numbers.js";
import { otherFields } from "../ui/form.js";
import { answering, numberField } from "./common.js";
import { attractorTable } from "./verdict.js";

const share = ({ share: { value, lower, upper } }) =>
  `${percent(value)} (${percent(lower)} to ${percent(upper)})`;

const cuts = ({ survivable_cut: cut }) =>
  Object.entries(cut ?? {})
    .map(([name, part]) => `${name}\u00a0${part < 1 ? percent(part) : "any"}`)
    .join(", ") || "–";

export const basins = {
  name: "basins",
  title: "Basins",
  takesRules: true,
  isLong: true,

  fields: () => [
    numberField("runs", "Starts", { placeholder: 2000 }),
    numberField("seed", "Seed", { placeholder: 0, more: true }),
    otherFields('{"region": {"N": [0, 100]}}'),
  ],

  conclusion: answering("How large a shock it takes"),

  details: ({ attractors }) =>
    attractorTable(attractors, ["Share of the starts", share], ["Largest survivable cut", cuts]),
};
