// The API's messages name fields of JSON. The page puts the labels of its controls in their place.

// A field or a value in quotes or backticks.
const MENTION = /(?<![\p{L}\p{N}])(['`"])([a-z_.-]+)\1(?![\p{L}\p{N}])/gu;
// A choice that a message spells out, as `field=value`.
const SPELLED = /`(\w+)=([^`]*)`/g;
// The JSON that a message offers as an example.
const EXAMPLE = /,? such as \{".*\}/g;

let labels = new Map();

const withoutUnit = (label) => label.replace(/ \(.*\)$/, "");

/**
 * Sets the controls on view: a form's `fields`, and `others` by the API's name for them.
 * `ownNames` are the user's, such as those of parameters, and stay as they are.
 */
export function nameControls(fields, others = {}, ownNames = []) {
  const named = fields.map(({ path, label }) => [path.join("."), label]);
  labels = new Map([...named, ...Object.entries(others)]);
  for (const name of ownNames) labels.delete(name);
}

export function inPageWords(message) {
  const choice = (all, name, value) =>
    labels.has(name) ? `“${labels.get(name)}: ${value === "true" ? "yes" : value}”` : all;
  return message
    .replace(EXAMPLE, "")
    .replace(SPELLED, choice)
    .replace(MENTION, (all, _, name) =>
      labels.has(name) ? `“${withoutUnit(labels.get(name))}”` : all,
    );
}
