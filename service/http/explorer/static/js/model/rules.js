// A closed season, a quota and a trigger: their form, and the model with them in its equations.
//
// Fishing is multiplied by an open share, and not switched by events. So effort can still be
// varied, a run that starts below the trigger starts closed, and the three rules combine.

import { inTimeUnits, numberField, selectField, withUnit } from "../analyses/common.js";
import { figure } from "../numbers.js";
import { Problem } from "../problem.js";
import { compact, isRecord, mapped, own } from "../records.js";
import { readForm, textOf } from "../ui/form.js";
import { populationsOf, unitOf } from "./context.js";
import { definitionInForce } from "./draft.js";
import { dependents, drivesAState, replaced, unusedName } from "./expressions.js";

const at = (name) => ["rules", name];
const fault = (name, detail) => Problem.at(at(name), detail);

function usualPeriod({ kind, time_unit: unit }) {
  return own({ month: 12, week: 52, day: 365 }, unit) ?? (kind === "map" ? 5 : 1);
}

export function ruleFields(context, texts) {
  const { description, suggestions, parameters } = context;
  const single = [...parameters.keys()].filter((name) => context.scalars.has(name));
  const efforts = Object.values(description.fleets).map(({ effort }) => effort);
  const fishing = {
    path: at("fishing"),
    label: "A closure takes these parameters to zero",
    kind: "checks",
    choices: single,
    value: (suggestions.fishing ?? efforts).join("\n"),
    wide: true,
    more: true,
  };
  // A trigger on the catch would depend on itself.
  const fished = dependents(description.definition, textOf(fishing, texts).split("\n"));
  const outputs = Object.keys(description.outputs).filter((name) => !fished.has(name));
  const states = Object.keys(description.states);
  const [first = states[0]] = populationsOf(context);
  const usual = (choices) => (choices.includes(suggestions.stock) ? suggestions.stock : first);
  const watchable = [...states, ...outputs];
  const watched = selectField(at("watched"), "Trigger on", watchable, {
    value: usual(watchable),
    wide: true,
  });
  const level = (name, label, placeholder) =>
    numberField(at(name), withUnit(label, unitOf(textOf(watched, texts), context)), {
      placeholder,
    });
  const period = usualPeriod(description);
  const native = own(description.parameters, suggestions.quota);
  return [
    numberField(at("closes"), "Closed from", {
      placeholder: "no season",
      heading: "Closed season",
    }),
    numberField(at("opens"), "Closed until"),
    numberField(at("period"), inTimeUnits("Repeats every", context), {
      value: period,
      hint:
        description.kind === "map"
          ? "This model moves in whole steps. From 0 until 1 closes the first in each period."
          : `From 0 until ${period / 4} closes the first quarter of each period.`,
      wide: true,
    }),
    numberField(at("quota"), `Catch each ${description.time_unit || "unit of time"}`, {
      placeholder: "no quota",
      heading: "Quota",
      hint: "It is taken besides what effort catches. For a quota alone, set effort to 0.",
      wide: true,
    }),
    !native && selectField(at("from"), "Taken from", states, { value: usual(states), wide: true }),
    { ...watched, heading: "Trigger" },
    { ...level("limit", "Closed below", "no trigger"), wide: true },
    {
      ...level("full", "Fully open above", "the same level"),
      hint: "Between the two levels, fishing rises in a straight line.",
      wide: true,
    },
    fishing,
  ].filter(Boolean);
}

/** Whether any rule has been given, rightly or not. */
export const hasRules = (texts) =>
  ["closes", "opens", "quota", "limit", "full"].some((name) => texts[at(name).join(".")]?.trim());

/** The rules as numbers and names, or a Problem. */
function readRules(context, texts) {
  const { rules } = readForm(ruleFields(context, texts), texts);
  const { closes, opens, period, quota, limit, full, fishing } = rules;
  for (const name of ["closes", "opens", "quota", "limit", "full"]) {
    if (rules[name] < 0) throw fault(name, "Give zero or more.");
  }
  if (closes !== undefined || opens !== undefined) {
    if (!(period > 0)) throw fault("period", "Give a period above zero.");
    for (const name of ["closes", "opens"]) {
      if (rules[name] === undefined) throw fault(name, "Give both ends of the closed season.");
      if (rules[name] > period) throw fault(name, `Give a time within the period, 0 to ${period}.`);
    }
    if (closes % period === opens % period)
      throw fault("opens", "A season needs some time closed and some time open.");
    const broken = ["closes", "opens", "period"].find((name) => !Number.isInteger(rules[name]));
    if (broken && context.description.kind === "map")
      throw fault(broken, "This model moves in whole steps, so give a whole number.");
  }
  if (full !== undefined && limit === undefined)
    throw fault("limit", "Give the level below which the fishery closes. It may be 0.");
  if (full < limit) throw fault("full", "Give a level above that at which the fishery closes.");
  if (!fishing && quota === undefined)
    throw fault("fishing", "Tick the parameter that a closure takes to zero, such as the effort.");
  const idle = fishing?.find((name) => !drivesAState(context.description.definition, name));
  if (idle)
    throw fault("fishing", `No equation depends on ${idle}, so a closure would do nothing.`);
  return rules;
}

/** The context in which analyses post the model with these rules. Throws a Problem. */
export function withRules(context, texts) {
  const rules = readRules(context, texts);
  const { closes, quota, limit, fishing = [] } = rules;
  const plain = definitionInForce(context);
  const added = { parameters: {}, terms: {}, outputs: {}, fleets: {} };
  const declare = (section, wanted, entry) => {
    const name = unusedName(plain, wanted);
    added[section][name] = entry;
    return name;
  };
  const { events, schedules: presetSchedules, t_end: end = plain.t_end } = context.presetFields;
  const schedules = { ...presetSchedules };
  const factors = [];
  if (closes !== undefined) {
    const open = declare("parameters", "season_open", { default: 1, min: 0, max: 1 });
    schedules[open] = seasonOf(rules);
    factors.push(open);
  }
  if (limit !== undefined) factors.push(triggerOf(rules, declare, context));
  const share =
    factors.length > 0 &&
    declare("outputs", "share_open", {
      expression: factors.join("*"),
      meaning: "Share of the fishing that the rules allow",
    });
  const allowed = (expression) => (share ? `(${expression}*${share})` : expression);
  const swaps = new Map(fishing.map((name) => [name, allowed(name)]));
  const takings = new Map();
  let totalCatch;
  if (quota !== undefined) {
    const native = context.suggestions.quota;
    const unit = native ? plain.parameters[native].unit : rateUnit(rules.from, context);
    const name = declare("parameters", "quota", { default: quota, min: 0, unit, meaning: "Quota" });
    const taken = { expression: allowed(name), unit, meaning: "Catch under the quota" };
    const output = declare("outputs", "quota_catch", taken);
    if (native) swaps.set(native, `(${swaps.get(native) ?? native} + ${output})`);
    else takings.set(rules.from, output);
    if (!native && Object.hasOwn(plain.outputs ?? {}, "catch")) {
      const total = { expression: `catch + ${output}`, unit, meaning: "Catch, with the quota" };
      if (plain.outputs.catch.unit === unit) totalCatch = declare("outputs", "total_catch", total);
    }
    declare("fleets", "quota", { effort: name, catch: output });
  }
  const model = rewritten(plain, swaps, takings);
  for (const [section, entries] of Object.entries(added))
    model[section] = { ...model[section], ...entries };
  // The quota and the trigger can be varied like any parameter. The season follows its schedule.
  const variable = Object.entries(added.parameters)
    .filter(([name]) => !Object.hasOwn(schedules, name))
    .map(([name, entry]) => [name, { ...entry, usual: entry.default, value: entry.default }]);
  const definition = { ...model, t_end: end };
  return {
    ...context,
    definition,
    totalCatch,
    base: compact({ model: definition, schedules, events }),
    scalars: new Map([...context.scalars, ...variable]),
    description: { ...context.description, fleets: definition.fleets },
    rulesNote: described(rules),
  };
}

function rateUnit(state, context) {
  const [amount, time] = [unitOf(state, context), context.description.time_unit];
  return amount && time ? `${amount}/${time}` : "";
}

function seasonOf({ closes, opens, period }) {
  const [shut, open] = [closes % period, opens % period];
  return shut < open
    ? { times: [shut, open], values: [0, 1], period }
    : { times: [open, shut], values: [1, 0], period };
}

/** The open share: a step at the trigger, or a ramp from it to the level of full fishing. */
function triggerOf({ watched, limit, full = limit }, declare, context) {
  const level = (name, value, meaning) =>
    declare("parameters", name, {
      default: value,
      min: 0,
      unit: unitOf(watched, context),
      meaning,
    });
  const low = level("trigger", limit, "Level below which the fishery closes");
  if (full === limit) return `if(${watched} < ${low}, 0, 1)`;
  const high = level("full_fishing", full, "Level above which the fishery is fully open");
  const ramp = `(${watched} - ${low})/(${high} - ${low})`;
  return `if(${watched} < ${low}, 0, if(${watched} < ${high}, ${ramp}, 1))`;
}

/** The definition with names swapped for expressions, and with `takings` from its states. */
function rewritten({ recruitment, ...plain }, swaps, takings) {
  const swap = (expression) => replaced(expression, (name) => swaps.get(name));
  const ruled = dependents(plain, [...swaps.keys()]);
  // A start is worked out as before, since the rules depend on it.
  const unruled = (expression) =>
    replaced(expression, (name) => {
      const meaning = own(plain.terms, name) ?? own(plain.outputs, name)?.expression;
      return meaning && ruled.has(name) && `(${unruled(meaning)})`;
    });
  const state = ({ equation, initial, ...rest }, name) => ({
    ...rest,
    equation: takings.has(name) ? `(${swap(equation)}) - ${takings.get(name)}` : swap(equation),
    initial: isRecord(initial) || typeof initial === "number" ? initial : unruled(initial),
  });
  const fleet = (entry) => {
    const paid = entry.applied_effort ?? entry.effort;
    const applied = swap(paid) === entry.effort ? undefined : swap(paid);
    return { ...entry, catch: swap(entry.catch), applied_effort: applied };
  };
  // Per-recruit reference points assume a constant effort, so `recruitment` is left out.
  return {
    ...plain,
    states: mapped(plain.states, state),
    terms: mapped(plain.terms ?? {}, swap),
    outputs: mapped(plain.outputs ?? {}, (each) => ({
      ...each,
      expression: swap(each.expression),
    })),
    fleets: mapped(plain.fleets ?? {}, fleet),
  };
}

function described({ closes, opens, period, quota, watched, limit, full, fishing }) {
  const closure = [
    closes !== undefined &&
      `from ${figure(closes)} until ${figure(opens)} in every ${figure(period)}`,
    limit !== undefined && `while ${watched} is below ${figure(limit)}`,
  ].filter(Boolean);
  const closed = [...(fishing ?? []), ...(quota === undefined ? [] : ["the quota"])];
  return [
    quota !== undefined && `A quota of ${figure(quota)} is taken.`,
    closure.length > 0 && `The fishery is closed ${closure.join(", and ")}.`,
    full > limit && `It is fully open above ${figure(full)}.`,
    closure.length > 0 && `A closure takes ${new Intl.ListFormat("en-GB").format(closed)} to zero.`,
  ]
    .filter(Boolean)
    .join(" ");
}
