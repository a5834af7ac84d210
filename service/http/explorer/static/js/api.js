// Calls to the public API. Paths are relative to the page, so any path prefix holds.

import { apiKey, askForKey } from "./key.js";
import { Problem } from "./problem.js";

export function urlOf(path, query = {}) {
  const url = new URL(path, document.baseURI);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) url.searchParams.append(name, value);
  }
  return url.href;
}

/** Gives the response, or throws a Problem. `json` is sent as the body; the rest is for fetch. */
export async function call(path, options = {}) {
  const key = apiKey();
  const response = await send(path, key, options);
  if (response.ok) return response;
  if (response.status === 401) {
    const reason = key && "The service does not know that key.";
    if (apiKey() !== key || (await askForKey(reason))) return call(path, options);
  }
  throw await problemOf(response);
}

export const callForJson = async (path, options) => (await call(path, options)).json();

async function send(path, key, { query, json, headers, ...options }) {
  const posted = json && { method: "POST", body: JSON.stringify(json) };
  try {
    return await fetch(urlOf(path, query), {
      ...options,
      ...posted,
      headers: {
        ...headers,
        ...(json && { "Content-Type": "application/json" }),
        // Not Authorization, which a proxy in front may need for its own login.
        ...(key && { "X-API-Key": key }),
      },
    });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    const detail = "The service cannot be reached. Check the connection, and try again.";
    throw new Problem({ title: "No connection", detail });
  }
}

async function problemOf(response) {
  const { status, headers } = response;
  if (headers.get("Content-Type")?.includes("problem+json"))
    return new Problem(await response.json());
  const detail = `A server on the way answered with status ${status}. Try again.`;
  return new Problem({ title: "No answer", status, detail });
}
