// The list of recent jobs, each a link.

import { getJson } from "../api.js";
import { byId, fill, make } from "../dom.js";
import { table } from "../table.js";

export async function showRecentJobs() {
  const { jobs } = await getJson("v1/jobs");
  const dialog = byId("recent-dialog");
  const rows = jobs.map((job) => [
    make("a", { href: `#job=${job.id}`, onclick: () => dialog.close() }, job.name || job.id.slice(0, 8)),
    job.planner,
    job.status,
    job.progress?.objective,
    new Date(job.created_at).toLocaleString(),
  ]);
  const columns = ["job", "planner", "status", "objective", "submitted"];
  fill(byId("recent"), rows.length ? table({ columns, rows }) : make("p", {}, "There are none yet."));
  dialog.showModal();
}
