// Something that went wrong, with the fields at fault.

export class Problem extends Error {
  /** Takes an RFC 9457 document. */
  constructor({ type = "", title, detail, status, errors = [] }) {
    super(detail);
    Object.assign(this, { type, title, status });
    this.faults = errors.map(({ pointer, detail }) => ({ path: pathOf(pointer), detail }));
  }

  /** A fault that the page itself found. */
  static at(path, detail) {
    const problem = new Problem({ detail });
    problem.faults = [{ path: path.map(String), detail }];
    return problem;
  }

  /** Whether the API would take the same request as a job. */
  get needsJob() {
    return /:(too-much-work|deadline-passed)$/.test(this.type);
  }
}

/** The steps of a JSON Pointer that is written as a URI fragment (RFC 6901). */
function pathOf(pointer) {
  const steps = decodeURIComponent(pointer).split("/").slice(1);
  return steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}
