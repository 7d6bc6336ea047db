// A job's status and its headline figures.

import { byId, fill, make, prose } from "../dom.js";
import { labelOf, number, readable } from "../words.js";
import { hasEnded } from "./follow.js";

const TERMINATIONS = {
  optimal: "Proved optimal, within the gap you allowed.",
  converged: "The search ended. This plan is not proved optimal.",
  time_limit: "Time ran out. This is the best plan found.",
  iteration_limit: "The iterations ran out. This is the best plan found.",
  cancelled: "The best plan so far was kept.",
};
const SENSES = { max: "Objective (max)", min: "Objective (min)" };

export function showSummary(job, result) {
  const { objective, bound, seconds } = result ? { ...result, seconds: result.solve_seconds } : (job.progress ?? {});
  const gap = result ? result.gap : gapOf(objective, bound);
  const figures = [
    ["objective", SENSES[result?.sense] ?? "Objective", readable(objective), "The plan's score."],
    ["bound", "Bound", readable(bound), "Proved: no plan scores better than this."],
    ["gap", "Gap", gap == null ? "–" : percent(gap), "No plan is better by more than this share of the objective."],
    ["seconds", "Time", seconds == null ? "–" : `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`, "Spent solving."],
  ];
  /** @param {string[]} figure */
  const figure = ([id, label, value, title]) =>
    make("div", { title }, make("dt", {}, label), make("dd", { id }, value));
  fill(byId("figures"), figures.map(figure));
  if (byId("status").className !== job.status) fill(byId("status"), labelOf(job.status)).className = job.status;
  fill(byId("outcome"), job.name && make("b", {}, `${job.name}. `), prose(outcomeOf(job, result)));
  fill(
    byId("warnings"),
    result?.warnings.map((warning) => make("li", {}, prose(warning))),
  );
  byId("cancel").hidden = hasEnded(job);
}

export function showReconnecting() {
  fill(byId("outcome"), "The connection was lost. Trying again…");
}

const percent = (share) => (share < 1e-9 ? "0%" : share < 1e-5 ? "< 0.001%" : `${number(100 * share, 3)}%`);

function gapOf(objective, bound) {
  if (objective == null || bound == null) return null;
  return objective ? Math.abs((bound - objective) / objective) : bound ? null : 0;
}

function outcomeOf(job, result) {
  if (job.error) return job.error.detail;
  if (job.status === "queued") return job.place ? `${job.waiting} Place ${job.place}.` : "Waiting for a worker.";
  if (job.status === "running") return labelOf(job.progress?.phase ?? "starting");
  if (result) return TERMINATIONS[result.termination] ?? "";
  return job.status === "cancelled" ? "There was no plan yet." : "";
}
