// Starts the page, and keeps it in step with its address: #planner=NAME or #job=ID.

import { NO_ANSWER, ServiceError, getJson, jobPath } from "./api.js";
import { button, byId, commitEdits, fill, make, notify } from "./dom.js";
import { Editor } from "./form/editor.js";
import { loadPresets } from "./form/radios.js";
import { loadCovers } from "./ground/cover.js";
import { loadTerrainFiles } from "./ground/files.js";
import { showRecentJobs } from "./job/recent.js";
import { askForKey } from "./key.js";
import { Scene } from "./scene.js";
import { Schemas } from "./schema.js";
import { Sweeps } from "./whatif/sweep.js";

const SECONDS_FOR_A_FIRST_PLAN = 30; // an area's candidates have many links, even for a slow machine
const SHOWN_JOB = "commplan.job";

addEventListener("unhandledrejection", (event) => {
  if (event.reason.name !== "AbortError") notify(event.reason.message);
  if (event.reason.name === "AbortError" || event.reason instanceof ServiceError) event.preventDefault();
});
addEventListener("answered", () => {
  if (byId("notice").textContent === NO_ANSWER) notify();
  for (const error of document.querySelectorAll(".error")) if (error.textContent === NO_ANSWER) fill(error);
  if (!byId("planner").length) location.reload();
});
addEventListener("pagehide", commitEdits);
byId("open-key").onclick = async () => {
  const hasStarted = byId("planner").length > 0;
  if ((await askForKey({ refused: false })) && !hasStarted) location.reload();
};
start();

async function start() {
  const [{ planners }, openapi] = await Promise.all([getJson("v1/planners"), getJson("openapi.json")]);
  const [basemap] = await Promise.all([getJson("v1/basemap"), loadPresets(), loadTerrainFiles(), loadCovers()]);
  const schemas = new Schemas(openapi);
  const editor = new Editor(planners, schemas, {
    onNewPoints(how) {
      sessionStorage.removeItem(SHOWN_JOB);
      scene.showProblem(how);
    },
    onSubmitted: showJob,
    onFaults: (points) => scene.showFaults(points),
  });
  const scene = new Scene(editor, schemas, basemap);
  const sweeps = new Sweeps(editor, schemas);
  byId("open-recent").onclick = () => showRecentJobs((id) => sweeps.watch(id));

  function showJob(job) {
    sessionStorage.setItem(SHOWN_JOB, job.id);
    scene.showJob(job);
  }

  /** @param {Event} [change] */
  async function followAddress(change) {
    const address = location.hash;
    commitEdits();
    if (location.hash !== address) history.replaceState(null, "", address);
    const wanted = new URLSearchParams(address.slice(1));
    const id = wanted.get("job");
    if (!id) {
      editor.choose(wanted.get("planner"));
      if (change) editor.bringBack({ swap: false });
      sessionStorage.removeItem(SHOWN_JOB);
      return scene.showProblem();
    }
    scene.blank();
    const [job, request] = await Promise.all([getJson(jobPath(id)), getJson(jobPath(id, "/request"))]);
    if (location.hash !== address) return;
    // After a reload the form is kept, with whatever was typed since the job was solved.
    const isKept = editor.choose(job.planner) && sessionStorage.getItem(SHOWN_JOB) === id;
    if (editor.planner.name === job.planner && !(isKept && Object.keys(editor.problem).length)) editor.loadJob(request);
    showJob(job);
  }

  const question = ({ name, question }) =>
    button([make("b", {}, name), question], () => editor.choose(name) && editor.loadExample());
  fill(byId("questions"), planners.map(question));

  // Of the planners that take terrain and need nothing but points, the one with the most kinds of point to place.
  const fieldsOf = ({ name }) => schemas.problemFields(name);
  const kinds = (planner) => fieldsOf(planner).filter(({ schema }) => schema["x-points"]).length;
  const onGround = planners.filter((planner) => fieldsOf(planner).some(({ name }) => name === "terrain"));
  const needsOnlyPoints = (planner) =>
    fieldsOf(planner).every(({ required, schema }) => !required || schema["x-points"]);
  const [richest] = onGround.filter(needsOnlyPoints).sort((a, b) => kinds(b) - kinds(a));
  byId("start-on-map").hidden = !richest;
  byId("start-on-map").onclick = () => {
    editor.choose(richest.name);
    const link_budget = structuredClone(schemas.example(richest.name).problem.link_budget);
    editor.load({ problem: { terrain: ["demo"], link_budget }, options: { time_limit: SECONDS_FOR_A_FIRST_PLAN } });
    scene.openMap();
  };
  addEventListener("hashchange", followAddress);
  await followAddress();
  editor.resumeTyping();
}
