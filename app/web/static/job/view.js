// One job on the page, from the queue to its result.

import { getJson, jobPath, send } from "../api.js";
import { copy } from "../clipboard.js";
import { byId, fill } from "../dom.js";
import { Convergence } from "./convergence.js";
import { offerDownloads } from "./downloads.js";
import { follow, hasEnded, pause } from "./follow.js";
import { showMetrics } from "./metrics.js";
import { showReconnecting, showSummary } from "./summary.js";

const TICK_MILLISECONDS = 250;
const REDRAW_MILLISECONDS = 700;
/** Drawing takes the service's time, so the page rests this many times as long as a drawing took. */
const REST = 5;

export class JobView {
  #schemas;
  #plan;
  #convergence = new Convergence(byId("convergence"));
  #watching = new AbortController();

  constructor(schemas, plan) {
    this.#schemas = schemas;
    this.#plan = plan;
    byId("copy-link").onclick = ({ target }) => copy(location.href, target);
  }

  /** Stops watching. The job itself goes on. */
  close() {
    this.#watching.abort();
    byId("job").hidden = byId("metrics").hidden = true;
  }

  /** Resolves, once the job has ended and is shown, to its {result, drawing} if it has a plan. */
  async open(job) {
    this.close();
    this.#watching = new AbortController();
    const { signal } = this.#watching;
    byId("job").hidden = false;
    byId("cancel").onclick = () => send(jobPath(job.id, "/cancel"), { method: "POST" });
    this.#convergence.clear();
    offerDownloads(job, null);
    byId("answer").hidden = true;
    showSummary(job);
    const ended = hasEnded(job) ? job : await this.#watch(job, signal);
    return this.#showResult(ended, signal);
  }

  async #watch(job, signal) {
    const over = new AbortController();
    let [latest, heardAt] = [job, performance.now()];
    // Events come only with a change, so between them the page keeps the clock going.
    const tick = () => {
      if (latest.status !== "running" || !latest.progress || heardAt === null || signal.aborted) return;
      const progress = { ...latest.progress, seconds: latest.progress.seconds + (performance.now() - heardAt) / 1000 };
      showSummary({ ...latest, progress });
      this.#convergence.extendTo(progress.seconds);
    };
    const clock = setInterval(tick, TICK_MILLISECONDS);
    this.#redrawWhileRunning(() => latest, AbortSignal.any([signal, over.signal]));
    try {
      for await (const update of follow(job.id, signal)) {
        signal.throwIfAborted();
        heardAt = update && performance.now();
        if (!update) {
          showReconnecting();
          continue;
        }
        latest = update;
        if (!hasEnded(latest)) showSummary(latest);
        this.#convergence.add(latest.progress);
      }
    } finally {
      clearInterval(clock);
      over.abort();
    }
    return latest;
  }

  async #redrawWhileRunning(latest, signal) {
    let drawn = null;
    await pause(REDRAW_MILLISECONDS);
    while (!signal.aborted) {
      const began = performance.now();
      const objective = latest().progress?.objective ?? null;
      // A plan that cannot be had now is asked for again; the end of the job reports any lasting fault.
      if (objective !== drawn)
        await this.#draw(latest(), signal).then(
          () => (drawn = objective),
          () => {},
        );
      await pause(Math.max(REDRAW_MILLISECONDS, REST * (performance.now() - began)));
    }
  }

  async #draw(job, signal) {
    const drawing = await getJson(jobPath(job.id, "/result?format=drawing"), signal);
    signal.throwIfAborted();
    fill(byId("answer"), drawing.headline).hidden = !drawing.headline;
    this.#plan.update(drawing);
    offerDownloads(job, drawing);
    return drawing;
  }

  async #showResult(job, signal) {
    const result = await getJson(jobPath(job.id, "/result"), signal).catch((fault) => {
      if (fault.status !== 409) throw fault;
    });
    signal.throwIfAborted();
    showSummary(job, result);
    if (!result) return;
    const { history } = await getJson(jobPath(job.id, "/history"), signal);
    signal.throwIfAborted();
    if (history.length) this.#convergence.clear();
    for (const progress of history) this.#convergence.add(progress);
    this.#convergence.add({ ...result, seconds: result.solve_seconds });
    // The metrics are worth having even of a plan that cannot be drawn.
    showMetrics(result.metrics, job.planner, this.#schemas, null);
    const drawing = await this.#draw(job, signal);
    showMetrics(result.metrics, job.planner, this.#schemas, drawing.map);
    return { result, drawing };
  }
}
