// The names in a definition's expressions.

// A number comes first, so that the e of 1e3 is not taken for a name. A function's name is none,
// and a raised digit is a power.
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|([\p{L}_][\p{L}\p{Nd}₀-₉_]*)(\s*\()?/giu;
const SECTIONS = ["states", "parameters", "terms", "outputs", "fleets"];

/** The expression, with each name for which `change` gives a text replaced by that text. */
export const replaced = (expression, change) =>
  String(expression).replace(
    TOKEN,
    (token, name, call) => (name && !call && change(name)) || token,
  );

const namesIn = (expression) => [...String(expression).matchAll(TOKEN)].map(([, name]) => name);

/** These names, with the terms and outputs that depend on any of them. */
export function dependents({ terms = {}, outputs = {} }, names) {
  const named = Object.entries(outputs).map(([name, { expression }]) => [name, expression]);
  const uses = [...Object.entries(terms), ...named].map(([name, text]) => [name, namesIn(text)]);
  const found = new Set(names);
  // A set's iterator goes on to what is added during the loop.
  for (const name of found) {
    for (const [user, used] of uses) if (used.includes(name)) found.add(user);
  }
  return found;
}

/** Whether any state's equation depends on this name. */
export function drivesAState(definition, name) {
  const driven = dependents(definition, [name]);
  const used = Object.values(definition.states).flatMap(({ equation }) => namesIn(equation));
  return used.some((each) => driven.has(each));
}

export function unusedName(definition, wanted) {
  const isTaken = SECTIONS.some((section) => Object.hasOwn(definition[section] ?? {}, wanted));
  return isTaken ? unusedName(definition, `${wanted}_rule`) : wanted;
}
