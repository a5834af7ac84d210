import { assessedUncertainty } from "../assessment/carry.js";
import { quantitiesOf, unitOf } from "../model/context.js";
import { figure, percent, rounded } from "../numbers.js";
import { Problem } from "../problem.js";
import { table } from "../result/table.js";
import { otherFields, textOf } from "../ui/form.js";
import { curvesInTime, inTimeUnits, numberField, selectField } from "./common.js";

const NONE = ["", "None"];
// No parameter can have this name.
const AS_ASSESSED = ["as assessed", "As in the assessment"];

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
  takesRules: true,
  isLong: true,
  controls: { uncertain: "Uncertain", noise: "Yearly noise in", thresholds: "Falls below" },

  fields(context, texts) {
    const names = [...context.scalars.keys()];
    const usual = [context.suggestions.uncertain, ...names].find(
      (name) => context.scalars.get(name)?.value,
    );
    const assessed = context.stock?.samples ? [AS_ASSESSED] : [];
    const drawn = selectField("drawn", "Uncertain", [...assessed, NONE, ...names], {
      value: assessed.length ? AS_ASSESSED[0] : usual,
    });
    const noisy = selectField("noisy", "Yearly noise in", [NONE, ...names]);
    const [quantity, level] = context.suggestions.watch ?? [];
    const watched = selectField("watched", "Risk that", [NONE, ...quantitiesOf(context)], {
      value: quantity,
      resets: ["level"],
    });
    const usualLevel = textOf(watched, texts) === quantity ? level : undefined;
    const after = (choice, field) =>
      ["", AS_ASSESSED[0]].includes(textOf(choice, texts)) ? [choice] : [choice, field];
    return [
      ...after(drawn, numberField("spread", "Give or take (%)", { value: 30, at: ["uncertain"] })),
      ...after(noisy, numberField("sigma", "Its log-scale SD", { value: 0.2, at: ["noise"] })),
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

  request({ drawn, spread, noisy, sigma, watched, level, ...values }, context) {
    const { scalars, initial } = context;
    if (spread < 0) throw Problem.at(["uncertain"], "Give a percentage of zero or more.");
    const { noise, ...draws } =
      drawn === AS_ASSESSED[0]
        ? assessedUncertainty(context)
        : { uncertain: drawn && { [drawn]: spreadAbout(scalars.get(drawn), spread) } };
    return {
      initial,
      ...draws,
      noise: { ...noise, ...(noisy && { [noisy]: sigma }) },
      thresholds: level === undefined ? {} : { [watched]: level },
      ...values,
    };
  },

  conclusion: ({ summary }, { stock, request }) => ({
    label: "How likely each future is",
    summary,
    note:
      stock?.samples &&
      request.samples &&
      `Each run takes one of the assessment's draws${stock.process_sd ? ", and its process error" : ""}.`,
  }),

  curves({ time, quantiles }, context) {
    const band = (name) => {
      const { 0.05: lower, 0.5: y, 0.95: upper } = quantiles[name] ?? {};
      return { y, lower, upper, band: "90% of the runs" };
    };
    return curvesInTime(time, band, context);
  },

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
