import { callForJson } from "../api.js";
import { unitOf } from "../model/context.js";
import { figure } from "../numbers.js";
import { Problem } from "../problem.js";
import { table } from "../result/table.js";
import { otherFields } from "../ui/form.js";
import { curvesInTime, inTimeUnits, numberField } from "./common.js";
import { verdictOf } from "./verdict.js";

// Enough for a smooth line across a wide screen.
const POINTS = 601;

export const trajectory = {
  name: "trajectory",
  title: "Trajectory",
  takesRules: true,

  fields: (context) => [
    numberField("t_end", inTimeUnits("Run until", context), { placeholder: usualEnd(context) }),
    numberField("rtol", "Relative tolerance", { placeholder: "auto", more: true }),
    otherFields('{"schedules": {…}, "events": […]}'),
  ],

  request({ other, ...values }, { description, presetFields, initial }) {
    const hasOwnTimes =
      description.kind === "map" || other?.times || (presetFields.times && !values.t_end);
    return { initial, points: hasOwnTimes ? undefined : POINTS, ...values };
  },

  /** A run can be shown even where no verdict can be reached. */
  async complete(answer, request, signal) {
    try {
      const { model, preset, options, parameters, initial } = request;
      const json = { model, preset, options, parameters, initial, ...lastingForcing(request) };
      const judged = await callForJson("v1/stability", { json, signal });
      const further = judged.warnings
        .filter(({ code }) => !answer.warnings.some((warning) => warning.code === code))
        .map(({ code, message }) => ({ code, message: `On the verdict: ${message}` }));
      return { ...answer, judged, warnings: [...answer.warnings, ...further] };
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      return { ...answer, judged: { outcome: "undetermined", summary: error.message } };
    }
  },

  conclusion({ judged }, context) {
    const all = { ...context.presetFields, ...context.request };
    const count = ({ schedules = {}, events = [] }) =>
      Object.keys(schedules).length + events.length;
    const verdict = verdictOf(judged, context);
    const note = "The verdict leaves out this run's events and schedules that do not repeat.";
    return count(lastingForcing(all)) < count(all)
      ? { ...verdict, note, isProved: false }
      : verdict;
  },

  curves: ({ time, states, outputs }, context) =>
    curvesInTime(time, (name) => ({ y: { ...states, ...outputs }[name] }), context),

  details({ time, states, outputs }, context) {
    const row = ([name, series]) => {
      const known = series.filter((value) => value !== null);
      const extreme = (pick) => (known.length ? known.reduce((a, b) => pick(a, b)) : null);
      return [
        name,
        unitOf(name, context),
        series[0],
        extreme(Math.min),
        extreme(Math.max),
        series.at(-1),
      ];
    };
    return table(
      "The run in figures",
      [
        "Quantity",
        "Unit",
        `At ${figure(time[0])}`,
        "Lowest shown",
        "Highest shown",
        `At ${figure(time.at(-1))}`,
      ],
      Object.entries({ ...states, ...outputs }).map(row),
    );
  },
};

function usualEnd({ description, presetFields }) {
  return presetFields.t_end ?? presetFields.times?.at(-1) ?? description.definition.t_end;
}

/** The schedules and events that go on for ever, and so shape the long run. */
function lastingForcing({ schedules, events }) {
  const repeating = Object.entries(schedules ?? {}).filter(([, { period }]) => period);
  return {
    schedules: schedules && Object.fromEntries(repeating),
    events: events?.filter(({ when, every, until }) => (when || every) && until == null),
  };
}
