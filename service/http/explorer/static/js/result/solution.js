// An analysis that was asked for. `answer` is its JSON, `as(query)` fetches it in another format,
// and `release()` frees whatever the service holds for it.

import { call, callForJson } from "../api.js";
import { pause } from "../latest.js";

const FIRST_POLL_MS = 40;
const SLOWEST_POLL_MS = 500;
const heldJobs = new Set();

export async function solve({ name, isLong }, request, signal, onProgress) {
  if (!isLong) {
    try {
      return await directly(name, request, signal);
    } catch (error) {
      if (!error.needsJob) throw error;
    }
  }
  return asJob(name, request, signal, onProgress);
}

async function directly(name, json, signal) {
  const as = (query, signal) => call(`v1/${name}`, { json, query, signal });
  return { answer: await (await as({}, signal)).json(), as, release() {} };
}

/** A job is solved once, however many charts and tables are then drawn from it. */
async function asJob(name, json, signal, onProgress) {
  // Not to be aborted: without the reply, the job could never be cancelled.
  let job = await callForJson(`v1/${name}`, { json, headers: { Prefer: "respond-async" } });
  const path = `jobs/${job.jobID}`;
  const as = (query, signal) => call(`${path}/results`, { query, signal });
  const release = () => dismiss(path);
  heldJobs.add(path);
  try {
    let wait = FIRST_POLL_MS;
    while (job.status === "accepted" || job.status === "running") {
      onProgress(job);
      await pause(wait, signal);
      wait = Math.min(1.3 * wait, SLOWEST_POLL_MS);
      job = await callForJson(path, { signal });
    }
    return { answer: await (await as({}, signal)).json(), as, release };
  } catch (error) {
    release();
    throw error;
  }
}

function dismiss(path) {
  if (!heldJobs.delete(path)) return;
  // If this fails, the job expires in its own time.
  call(path, { method: "DELETE", keepalive: true }).catch(() => {});
}

addEventListener("pagehide", ({ persisted }) => persisted || heldJobs.forEach(dismiss));
