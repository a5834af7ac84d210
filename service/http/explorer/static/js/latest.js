// Running only the newest of a stream of tasks.

/**
 * Tasks run one at a time, so answers cannot arrive out of order. A newer task aborts the one
 * under way, but first leaves it `patience` ms from its start to finish: if every move of a slider
 * aborted the last, nothing would be drawn until it stopped.
 */
export class Latest {
  #patience;
  #running = null;
  #waiting = null;

  constructor(patience = 0) {
    this.#patience = patience;
  }

  /** `task` takes an AbortSignal, and deals with its own errors. */
  run(task) {
    this.#waiting = task;
    if (!this.#running) return this.#next();
    const { controller, started } = this.#running;
    setTimeout(() => controller.abort(), started + this.#patience - performance.now());
  }

  stop() {
    this.#waiting = null;
    this.#running?.controller.abort();
  }

  get hasNewer() {
    return this.#waiting !== null;
  }

  async #next() {
    const task = this.#waiting;
    const controller = new AbortController();
    this.#waiting = null;
    this.#running = { controller, started: performance.now() };
    try {
      await task(controller.signal);
    } finally {
      this.#running = null;
      if (this.#waiting) this.#next();
    }
  }
}

export function pause(ms, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => reject(signal.reason);
    signal.addEventListener("abort", abort);
    setTimeout(() => resolve(signal.removeEventListener("abort", abort)), ms);
  });
}
