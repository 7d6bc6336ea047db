// Starts the page, and keeps it in step with its address: #planner=NAME or #job=ID.

import { ServiceError, getJson, jobPath } from "./api.js";
import { button, byId, fill, make, notify } from "./dom.js";
import { Editor } from "./form/editor.js";
import { showRecentJobs } from "./job/recent.js";
import { JobView } from "./job/view.js";
import { askForKey } from "./key.js";
import { previewOf } from "./plan/preview.js";
import { PlanView } from "./plan/view.js";
import { Schemas } from "./schema.js";

addEventListener("unhandledrejection", (event) => {
  if (event.reason.name !== "AbortError") notify(event.reason.message);
  if (event.reason.name === "AbortError" || event.reason instanceof ServiceError) event.preventDefault();
});
byId("open-recent").onclick = showRecentJobs;
byId("open-key").onclick = async () => {
  const hasStarted = byId("planner").length > 0;
  if ((await askForKey({ refused: false })) && !hasStarted) location.reload();
};
start();

async function start() {
  const [{ planners }, openapi] = await Promise.all([getJson("v1/planners"), getJson("openapi.json")]);
  const schemas = new Schemas(openapi);
  const plan = new PlanView();
  const jobs = new JobView(schemas, plan);
  const editor = new Editor(planners, schemas, { onNewPoints: showPoints, onSubmitted: showJob });

  function showPoints() {
    // The address of a job stays in the history, so that Back returns to it.
    const address = `#planner=${editor.planner.name}`;
    history[location.hash.startsWith("#job=") ? "pushState" : "replaceState"](null, "", address);
    const preview = previewOf(editor.pointLists());
    notify();
    jobs.close();
    plan.reset(preview);
    byId("welcome").hidden = Object.keys(editor.request().problem).length > 0;
    byId("unplaced").hidden = Boolean(preview) || !byId("welcome").hidden;
  }

  function showJob(job) {
    if (location.hash !== `#job=${job.id}`) history.pushState(null, "", `#job=${job.id}`);
    notify();
    byId("welcome").hidden = byId("unplaced").hidden = true;
    plan.reset(previewOf(editor.pointLists()));
    jobs.open(job);
    byId("job").scrollIntoView({ block: "nearest" });
  }

  async function followAddress() {
    const address = location.hash;
    const wanted = new URLSearchParams(address.slice(1));
    const id = wanted.get("job");
    if (!id) {
      editor.choose(wanted.get("planner"));
      return showPoints();
    }
    jobs.close();
    plan.reset(null);
    const [job, request] = await Promise.all([getJson(jobPath(id)), getJson(jobPath(id, "/request"))]);
    if (location.hash !== address) return;
    if (editor.choose(job.planner)) editor.load(request);
    showJob(job);
  }

  const question = ({ name, question }) =>
    button([make("b", {}, name), question], () => editor.choose(name) && editor.loadExample());
  fill(byId("questions"), planners.map(question));
  addEventListener("hashchange", followAddress);
  await followAddress();
}
