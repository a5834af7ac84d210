// Carrying an assessed stock into the analyses of a model.

import { callForJson } from "../api.js";
import { chooseModel } from "../model/picker.js";
import { figure, rounded } from "../numbers.js";
import { Problem } from "../problem.js";
import { filtered, mapped } from "../records.js";
import { button } from "../ui/dom.js";
import { toast } from "../ui/messages.js";

/** Enough to put a risk within about four points, and few enough for a link. */
export const DRAWS = 500;
const DIGITS = 5;
// The parameter that carries process error.
const SHOCK = "shock";

/** A stock whose fit is unreliable goes no further. */
export function carryButtons(answer) {
  const to = (tab) => () => carry(answer, tab).catch((error) => toast(error.message));
  return (
    answer.verdict !== "unreliable" && [
      button("Yield curve of this stock", to("yield")),
      button("Project it in an ensemble", to("ensemble")),
    ]
  );
}

async function carry(answer, tab) {
  const { definition } = await callForJson("v1/models/surplus-production");
  const { stock: name, reference_points: points, estimates, samples } = answer;
  const stock = {
    name: name ?? "Your assessed stock",
    about: about(answer),
    msy: points.msy.value,
    b_msy: points.b_msy.value,
    process_sd: estimates.process_sd?.value,
    samples: samples?.r.length ? mapped(samples, (draws) => draws.map(short)) : null,
  };
  chooseModel(fittedModel(definition, answer), { tab, stock });
}

const short = (value) => rounded(value, DIGITS);

/** The year in which the model starts, and the biomass then. */
function startOf({ projection, status }) {
  const [first] = projection?.scenarios ?? [];
  return first ? [projection.year[0], first.biomass.value[0]] : [status.year, status.biomass.value];
}

function about(answer) {
  const { verdict, status, reference_points: points } = answer;
  return [
    verdict !== "sound" && `The assessment is ${verdict}, and so is all that follows from it.`,
    `A yearly model with the assessment's estimates. Time 0 is the start of ${startOf(answer)[0]},`,
    `and F is that of ${status.year}. A fixed catch C comes on top of F, so for a quota alone set F to 0.`,
    `The assessment's own MSY, ${figure(points.msy.value)},`,
    "allows for uncertainty and may differ from this model's.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** The built-in model with the stock's values and unit, and without its invented prices. */
function fittedModel({ states, parameters, outputs, fleets, ...rest }, answer) {
  const values = { ...answer.parameters, F: answer.status.f.value, C: 0 };
  const unit = answer.units.catch ?? "biomass";
  const inUnit = (entry) => ({ ...entry, unit: entry.unit?.replace(/\bt\b/, () => unit) });
  const { effort, catch: caught } = fleets.fishery;
  return {
    ...rest,
    states: { biomass: { ...inUnit(states.biomass), initial: short(startOf(answer)[1]) } },
    parameters: mapped(
      filtered(parameters, (name) => Object.hasOwn(values, name)),
      (entry, name) => ({ ...inUnit(entry), default: short(values[name]) }),
    ),
    outputs: mapped(
      filtered(outputs, (name) => name !== "index"),
      inUnit,
    ),
    fleets: { fishery: { effort, catch: caught } },
  };
}

/** The fields of an ensemble that give it the assessment's draws and its process error. */
export function assessedUncertainty({ stock, base, initial, parameters }) {
  const isChanged = (name) =>
    Object.hasOwn(initial, name) || parameters.get(name)?.value !== parameters.get(name)?.usual;
  const changed = Object.keys(stock.samples).find(isChanged);
  if (changed) {
    const detail = `The assessment's draws would replace your ${changed}. Reset it, or choose what is uncertain.`;
    throw Problem.at(["drawn"], detail);
  }
  const { samples, process_sd: sigma } = stock;
  if (!sigma) return { samples };
  const { states, parameters: declared, ...rest } = base.model;
  const equation = `(${states.biomass.equation})*${SHOCK}`;
  // Noise has a mean of 1, and the assessment's process error has a median of 1.
  const shock = { default: Math.exp(sigma ** 2 / 2), min: 0, meaning: "Process error" };
  const model = {
    ...rest,
    states: { biomass: { ...states.biomass, equation } },
    parameters: { ...declared, [SHOCK]: shock },
  };
  return { model, samples, noise: { [SHOCK]: sigma } };
}
