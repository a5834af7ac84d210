// Asks for an analysis and shows what comes of it: progress, an answer or a problem.
//
// An analysis has a `name`, a `title`, `isLong` if it runs as a job, and these of its answer:
//   conclusion(answer, context)  the label, tone and summary that lead
//   figures(answer, context)     key figures, if any
//   steps(answer, context)       buttons that take it further, if any
//   curves(answer, context)      what to draw when runs are compared (see overlay.js)
//   compared(answer, context)    further figures for that comparison
//   details(answer, context)     what follows the chart
// `complete(answer, request, signal)` may first add to the answer, with further requests.
// `paperViews` are its charts that are filled with colour, and so are not recoloured for the dark.
// `tab` is where its form and chart are kept in the state, if not under its name.

import { Latest, pause } from "../latest.js";
import { Problem } from "../problem.js";
import { onView, state, update } from "../state.js";
import { button, el, fill } from "../ui/dom.js";
import { clearFaults, showFaults } from "../ui/faults.js";
import { announce } from "../ui/messages.js";
import { DARK } from "./colours.js";
import { Comparison } from "./comparison.js";
import { chartWidth, drawChart, fetchSpec, loadVega } from "./chart.js";
import { conclusion, keyFigures, nextSteps, notice, warningList } from "./pieces.js";
import { createProgress } from "./progress.js";
import { sharing } from "./sharing.js";
import { solve } from "./solution.js";

const PATIENCE_MS = 400;
// A job waits for a slider or a key to come to rest.
const SETTLE_MS = 200;

const tabOf = ({ tab, name }) => tab ?? name;
const titleOf = ({ title, status }) =>
  title && status !== 422 ? title : "No answer for this request";

export class ResultView {
  #latest = new Latest(PATIENCE_MS);
  #progress = createProgress(() => this.#cancel());
  #body = el("div", { class: "result-body" });
  // By analysis, its last run, so that another chart or a return to its tab solves nothing anew.
  #runs = new Map();
  #comparison;
  #asked = null;
  #work = null;
  #chart = null;
  #width = 0;

  /** Faults are shown at the fields within `inputs`. */
  constructor(root, inputs) {
    Object.assign(this, { root, inputs });
    root.classList.add("result");
    this.#comparison = new Comparison(`${root.id}-comparison`, root);
    root.append(this.#progress.element, this.#body);
    DARK.addEventListener("change", () => this.#chart && root.clientWidth > 0 && this.#start());
    new ResizeObserver(() => {
      const resized = root.clientWidth > 0 && Math.abs(chartWidth(root) - this.#width) > 20;
      if (resized && this.#chart && root.ariaBusy !== "true") this.#start();
    }).observe(root);
  }

  /** `prepare(signal)` gives the request, and may throw a Problem. */
  show(analysis, context, prepare) {
    const isRepeat = this.#asked?.analysis === analysis;
    if (!isRepeat) this.clear();
    const settles = isRepeat && analysis.isLong;
    this.#asked = { analysis, context, prepare, settles, view: onView(state) };
    this.#start();
  }

  /** Shows work that is someone else's, such as the reading of a file. */
  wait({ cancel, repeat }) {
    this.#latest.stop();
    this.#work = { cancel, repeat };
    this.#setBusy(true);
  }

  stop() {
    this.#latest.stop();
    this.#setBusy(false);
  }

  clear() {
    this.stop();
    this.#asked = null;
    this.#replace(null);
  }

  /** The last answer goes, since it no longer belongs to the values on view. */
  showProblem(problem, actions, title) {
    this.stop();
    this.#explain(problem, actions, title);
  }

  #start() {
    const asked = this.#asked;
    this.#work = { repeat: () => this.#start() };
    this.#setBusy(true);
    // A failure is reported when the chart is drawn.
    loadVega().catch(() => {});
    this.#latest.run(async (signal) => {
      try {
        await this.#draw(await this.#run(asked, signal), asked, signal);
      } catch (error) {
        if (signal.aborted) return;
        if (!(error instanceof Problem)) reportError(error);
        // A job may have expired, so a second try starts afresh.
        this.#forget(asked.analysis);
        const remedy = asked.analysis.remedy?.(error, asked.context);
        const isPassing = !error.faults?.length;
        this.#explain(error, [remedy, isPassing && button("Try again", () => this.#start())]);
      }
      this.#setBusy(false);
      if (!this.#latest.hasNewer) return;
      // Applying the idle style restarts the bar's delay, so it stays away during a drag.
      getComputedStyle(this.#progress.element).visibility;
      this.#setBusy(true);
    });
  }

  async #run({ analysis, prepare, settles }, signal) {
    const request = await prepare(signal);
    const last = this.#runs.get(analysis);
    if (JSON.stringify(last?.request) === JSON.stringify(request)) return last;
    if (settles) await pause(SETTLE_MS, signal);
    this.#forget(analysis);
    const solution = await solve(analysis, request, signal, this.#progress.show);
    const answer = (await analysis.complete?.(solution.answer, request, signal)) ?? solution.answer;
    const run = { analysis, request, solution, answer };
    this.#runs.set(analysis, run);
    return run;
  }

  #forget(analysis) {
    this.#runs.get(analysis)?.solution.release();
    this.#runs.delete(analysis);
  }

  async #draw(run, asked, signal) {
    const { analysis, request, solution, answer } = run;
    const context = { ...asked.context, request };
    const view = state.views[tabOf(analysis)] || analysis.firstView?.(answer);
    this.#width = chartWidth(this.root);
    const spec = await fetchSpec(solution, view, this.#width, signal);
    const about = spec.usermeta.shoal;
    const chart = await drawChart(spec, analysis.paperViews?.includes(about.view));
    if (signal.aborted) chart.finalize();
    signal.throwIfAborted();
    const lead = analysis.conclusion(answer, context);
    const figures = analysis.figures?.(answer, context) ?? [];
    this.#comparison.show(analysis, {
      request: JSON.stringify(request),
      view: asked.view,
      settings: context.settings,
      lead,
      warnings: answer.warnings,
      figures: [...figures, ...(analysis.compared?.(answer, context) ?? [])],
      curves: analysis.curves?.(answer, context) ?? [],
    });
    clearFaults(this.inputs);
    this.#replace(chart, [
      conclusion(lead, context.rulesNote),
      warningList(answer.warnings),
      keyFigures(figures),
      nextSteps(analysis.steps?.(answer, context)),
      el(
        "div",
        { class: "toolbar" },
        this.#views(analysis, about),
        sharing(this.root.id, run, about, this.#comparison.pinButton),
      ),
      chart.element,
      this.#comparison.element,
      analysis.details?.(answer, context),
    ]);
    announce(`${lead.label}. ${lead.summary}`);
  }

  #views(analysis, { views, view: shown }) {
    const tab = tabOf(analysis);
    const choice = ({ name, title }) =>
      button(title, () => update({ views: { ...state.views, [tab]: name } }), {
        id: `${this.root.id}-view-${name}`,
        "aria-pressed": String(name === shown),
      });
    return el("div", { class: "views", role: "group", "aria-label": "Chart" }, views.map(choice));
  }

  #explain(problem, actions, title = titleOf(problem)) {
    const faults = problem.faults ?? [];
    const messages = faults.length
      ? [...new Set(faults.map(({ detail }) => detail))]
      : problem.message;

    showFaults(this.inputs, faults);
    this.#replace(null, notice(title, messages, actions));
    announce(`${title}. ${problem.message}`);
  }

  #cancel() {
    this.#work.cancel?.();
    this.stop();
    const again = button("Run again", this.#work.repeat);
    this.#replace(null, notice("Cancelled", "The work was stopped.", again));
    again.focus();
  }

  #replace(chart, ...children) {
    this.#chart?.finalize();
    this.#chart = chart;
    fill(this.#body, children);
  }

  #setBusy(busy) {
    this.root.ariaBusy = String(busy);
    this.#progress.show();
  }
}
