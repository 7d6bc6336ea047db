// Two jobs side by side: their maps, what was asked differently, and what came of it.

import { getJson, jobPath } from "../api.js";
import { byId, fill, make } from "../dom.js";
import { fillWhenReady } from "../edit/panel.js";
import { table } from "../table.js";
import { differences } from "./differences.js";
import { sideBySide } from "./figures.js";
import { pictureOf } from "./picture.js";

const MOST_DIFFERENCES = 40;
const nameOf = (job) => job.name || job.id.slice(0, 8);

export async function showComparison(job) {
  const { jobs } = await getJson("v1/jobs?limit=1000");
  const others = jobs.filter((other) => other.id !== job.id && other.progress?.objective != null);
  others.sort((a, b) => Number(b.planner === job.planner) - Number(a.planner === job.planner));
  const label = (other) => `${nameOf(other)} · ${other.planner} · ${new Date(other.created_at).toLocaleString()}`;
  const select = fill(
    byId("compare-with"),
    others.map((other) => make("option", {}, label(other))),
  );
  const compare = () => {
    const body = make("div");
    fill(byId("comparison"), body);
    fillWhenReady(body, () => compared([job, others[select.selectedIndex]]));
  };
  select.onchange = compare;
  byId("compare-dialog").showModal();
  if (others.length) compare();
  else
    fill(byId("comparison"), make("p", {}, "There is no other job with a plan yet. Change something and solve again."));
}

async function compared(jobs) {
  const both = (rest) => Promise.all(jobs.map(({ id }) => getJson(jobPath(id, rest))));
  const [requests, results, drawings] = await Promise.all(["/request", "/result", "/result?format=drawing"].map(both));
  const headings = ["this job", "the other"];
  const changed = differences(requests[0], requests[1]);
  const rows = changed.slice(0, MOST_DIFFERENCES);
  const maps = drawings.map(({ map }) => map);
  const figure = (map, side) =>
    make(
      "figure",
      {},
      make("figcaption", {}, make("b", {}, side ? "The other: " : "This job: "), nameOf(jobs[side])),
      make("p", { className: "hint" }, drawings[side].headline),
      map && pictureOf(map, maps, requests[side].problem.terrain),
    );
  return make(
    "div",
    { className: "pair" },
    maps.map(figure),
    make(
      "div",
      {},
      make("h2", {}, "What was asked"),
      rows.length ? table({ columns: ["field", ...headings], rows, total: changed.length }) : "The same.",
    ),
    make(
      "div",
      {},
      make("h2", {}, "What came of it"),
      sideBySide(headings, results, ["objective", "bound", "termination"]),
    ),
  );
}
