import { quantitiesOf, unitOf } from "../model/context.js";
import { figure, percent, rounded } from "../numbers.js";
import { Problem } from "../problem.js";
import { table } from "../result/table.js";
import { otherFields, textOf } from "../ui/form.js";
import { answering, inTimeUnits, numberField, selectField } from "./common.js";

const NONE = ["", "None"];

/** Uniform about the parameter's value, as far as its bounds allow. */
function spreadAbout({ value, min, max }, spread) {
  const reach = (Math.abs(value) * spread) / 100;
  const low = Math.max(rounded(value - reach, 6), min ?? -Infinity);
  return {
    distribution: "uniform",
    low,
    high: Math.min(rounded(value + reach, 6), max ?? Infinity),
  };
}

export const ensemble = {
  name: "ensemble",
  title: "Ensemble",
  isLong: true,

  fields(context, texts) {
    const names = [...context.scalars.keys()];
    const usual = [context.suggestions.uncertain, ...names].find(
      (name) => context.scalars.get(name)?.value,
    );
    const drawn = selectField("drawn", "Uncertain", [NONE, ...names], { value: usual });
    const noisy = selectField("noisy", "Yearly noise in", [NONE, ...names]);
    const [quantity, level] = context.suggestions.watch ?? [];
    const watched = selectField("watched", "Risk that", [NONE, ...quantitiesOf(context)], {
      value: quantity,
      resets: ["level"],
    });
    const usualLevel = textOf(watched, texts) === quantity ? level : undefined;
    const after = (choice, field) => (textOf(choice, texts) ? [choice, field] : [choice]);
    return [
      ...after(drawn, numberField("spread", "Give or take (%)", { value: 30, at: ["uncertain"] })),
      ...after(noisy, numberField("sigma", "Its sigma", { value: 0.2, at: ["noise"] })),
      ...after(
        watched,
        numberField("level", "Falls below", {
          value: usualLevel,
          placeholder: "a level",
          at: ["thresholds"],
        }),
      ),
      numberField("runs", "Runs", { value: 1000 }),
      numberField("t_end", inTimeUnits("Run until", context), {
        value: context.suggestions.span,
        placeholder: context.description.definition.t_end,
      }),
      numberField("seed", "Seed", { placeholder: 0, more: true }),
      otherFields('{"uncertain": {…}, "events": […]}'),
    ];
  },

  request({ drawn, spread, noisy, sigma, watched, level, ...values }, { scalars, initial }) {
    if (spread < 0) throw Problem.at(["uncertain"], "Give a percentage of zero or more.");
    return {
      initial,
      uncertain: drawn && { [drawn]: spreadAbout(scalars.get(drawn), spread) },
      noise: noisy && { [noisy]: sigma },
      thresholds: level === undefined ? {} : { [watched]: level },
      ...values,
    };
  },

  conclusion: answering("How likely each future is"),

  figures: ({ risk }, { request }) =>
    Object.entries(risk).map(([name, share]) => [
      `Risk for ${name}`,
      percent(share),
      `of runs ever fall below ${figure(request.thresholds[name])}`,
    ]),

  details({ time, quantiles }, context) {
    const levels = Object.keys(Object.values(quantiles)[0] ?? {}).sort((a, b) => a - b);
    return table(
      `Quantiles at time ${figure(time.at(-1))}`,
      ["Quantity", "Unit", ...levels.map((level) => `${figure(100 * level)}%`)],
      Object.entries(quantiles).map(([name, series]) => [
        name,
        unitOf(name, context),
        ...levels.map((level) => series[level].at(-1)),
      ]),
    );
  },
};
