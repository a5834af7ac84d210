// Objects whose keys are users' names, which may well be "constructor".

export const own = (record, name) => (Object.hasOwn(record ?? {}, name) ? record[name] : undefined);

export function filtered(record, keep) {
  return Object.fromEntries(Object.entries(record).filter(([name, value]) => keep(name, value)));
}

export function mapped(record, change) {
  return Object.fromEntries(
    Object.entries(record).map(([name, value]) => [name, change(value, name)]),
  );
}

export const isRecord = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Without the fields that say nothing, so that a request is as short as it can be. */
export function compact(record) {
  const isBlank = (value) => value === undefined || value === "" || JSON.stringify(value) === "{}";
  return filtered(record, (_, value) => !isBlank(value));
}
