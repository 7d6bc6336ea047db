// The lists of recent jobs and sweeps, each a link.

import { getJson } from "../api.js";
import { button, byId, fill, make } from "../dom.js";
import { table } from "../table.js";

const when = ({ created_at }) => new Date(created_at).toLocaleString();

export async function showRecentJobs(openSweep) {
  const dialog = byId("recent-dialog");
  const jobRow = (job) => [
    make("a", { href: `#job=${job.id}`, onclick: () => dialog.close() }, job.name || job.id.slice(0, 8)),
    job.planner,
    job.status,
    job.progress?.objective,
    when(job),
  ];
  const sweepRow = (sweep) => {
    const open = () => {
      dialog.close();
      openSweep(sweep.id);
    };
    const name = button(sweep.name || `By ${sweep.field}`, open, { className: "link" });
    return [name, sweep.planner, sweep.status, sweep.rows.length, when(sweep)];
  };
  const [jobs, sweeps] = await Promise.all([
    listOf("jobs", 50, ["job", "planner", "status", "objective", "submitted"], jobRow),
    listOf("sweeps", 5, ["sweep", "planner", "status", "values", "submitted"], sweepRow),
  ]);
  fill(byId("recent"), sweeps, jobs ?? make("p", {}, "There are none yet."));
  dialog.showModal();
}

/** A table that grows by `limit` rows at a press. Null if it would be empty. */
async function listOf(kind, limit, columns, rowOf) {
  const [element, rows] = [make("div"), /** @type {unknown[][]} */ ([])];
  async function extend(after) {
    const page = await getJson(`v1/${kind}?${new URLSearchParams({ limit, ...after })}`);
    rows.push(...page[kind].map(rowOf));
    const more = button(`Older ${kind}`, () => {
      more.disabled = true;
      return extend({ cursor: page.next_cursor }).finally(() => (more.disabled = false));
    });
    fill(element, table({ columns, rows }), page.next_cursor && make("p", {}, more));
  }
  await extend();
  return rows.length ? element : null;
}
