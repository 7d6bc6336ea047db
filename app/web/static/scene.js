// What the page shows beside the form: the problem as it is being set, or a job and its plan.
// The window hears `shown` whenever that changes.

import { getJson, jobPath } from "./api.js";
import { byId, commitEdits, notify, present } from "./dom.js";
import { roadsIn } from "./edit/roads.js";
import { Tools } from "./edit/tools.js";
import { coversNamed } from "./ground/cover.js";
import { cornersOf, filesNamed } from "./ground/files.js";
import { offerSignal } from "./ground/signal.js";
import { JobView } from "./job/view.js";
import { markerNamed, markersOf } from "./links/check.js";
import { ChosenLink } from "./links/chosen.js";
import { MapView } from "./plan/map.js";
import { readReferences } from "./plan/mgrs.js";
import { previewOf } from "./plan/preview.js";
import { PlanView } from "./plan/view.js";
import { ChosenMarker } from "./whatif/chosen.js";
import { showComparison } from "./whatif/compare.js";

/** @import { Editor } from "./form/editor.js" */
/** @import { Chosen, Solved } from "./types.js" */

const WORLD = [
  [-50, 20],
  [50, 20],
  [0, -25],
  [0, 65],
];
/** With nothing to show of the world, a sheet about 10 km across. */
const SHEET = [
  [-0.045, -0.045],
  [0.045, 0.045],
];

export class Scene {
  isPreview = true;
  /** @type {Solved | null} */
  solved = null;
  #showing = null;
  #plan;
  #jobs;

  /** @param {Editor} editor */
  constructor(editor, schemas, basemap) {
    this.editor = editor;
    this.map = new MapView(basemap);
    this.#plan = new PlanView(this.map);
    this.#jobs = new JobView(schemas, this.#plan);
    this.tools = this.map.tools = new Tools(this);
    byId("edit-problem").onclick = () => this.showProblem({ keepView: true });
    const leaveRoom = () => byId("map-card").style.setProperty("--job-height", `${byId("job").offsetHeight}px`);
    new ResizeObserver(leaveRoom).observe(byId("job"));
    byId("open-map").onclick = () => this.openMap();
    byId("replan").onclick = () => this.#replan();
    addEventListener("reveal", (event) => this.#reveal(/** @type {CustomEvent} */ (event).detail));
  }

  /** With the form as it now is, so that what has changed since can be put in first. */
  #replan() {
    const { drawing, result } = present(this.solved);
    commitEdits();
    const problem = { ...this.editor.problem, [drawing.timeline.freezes]: drawing.times[this.map.moment.period] };
    return this.editor.solve({ problem, initial_plan: result.plan });
  }

  /** Chooses a point or a link that a metric, a table or the timeline names. */
  #reveal({ id, isNode, ends, kind, period, about }) {
    const { map, solved } = this;
    if (period != null) map.showPeriod(period);
    if (!solved) return;
    const linkOf = (one) => ChosenLink.between(ends[0], ends[1], one, this);
    const link = ends && map.frame?.geographic && (kind ? linkOf(kind) : (linkOf("access") ?? linkOf("trunk")));
    const name = id ?? ends[1];
    if (!link && !markerNamed(markersOf(map), name, isNode)) {
      const features = solved.drawing.map.layers.flatMap((layer) => layer.features);
      map.showPeriod(
        features.find((one) => one.kind === "point" && one.id === name)?.periods?.[0] ?? map.moment.period,
      );
    }
    const marker = markerNamed(markersOf(map), name, isNode);
    if (!marker) return;
    const point = new ChosenMarker(marker, this, about);
    if (!map.shows(map.screenOf(point.place))) map.centreOn(point.place);
    this.tools.take(0);
    this.choose(link || point);
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  /** @param {Chosen | null} chosen */
  choose(chosen) {
    this.tools.choose(chosen);
  }

  /** Marks the points that the service refused, each {name, row, field, detail}, and opens the first. */
  showFaults(points) {
    if (points.length && !this.isPreview) this.showProblem({ keepView: true });
    this.tools.markFaults(points);
  }

  /** With the first tool for points in hand. */
  openMap() {
    commitEdits();
    this.showProblem({ keepView: true });
    this.tools.take(1);
    byId("map-card").scrollIntoView({ block: "nearest" });
  }

  /** `how` may have `keepView`, and `byHand` for an edit on the map. */
  showProblem(how = {}) {
    // The address of a job stays in the history, so that Back returns to it.
    const address = `#planner=${this.editor.planner.name}`;
    if (location.hash !== address)
      history[location.hash.startsWith("#job=") ? "pushState" : "replaceState"](null, "", address);
    dispatchEvent(new Event("shown"));
    this.close(how);
    this.isPreview = true;
    const preview = this.#preview(how);
    byId("welcome").hidden = Boolean(preview) || Object.keys(this.editor.problem).length > 0;
    byId("unplaced").hidden = Boolean(preview) || !byId("welcome").hidden;
    this.tools.refresh(how);
    readReferences().then((wereAny) => wereAny && this.isPreview && this.showProblem(how));
  }

  async showJob(job) {
    if (location.hash !== `#job=${job.id}`) history.pushState(null, "", `#job=${job.id}`);
    dispatchEvent(new Event("shown"));
    this.close();
    [this.isPreview, this.#showing] = [false, job];
    byId("welcome").hidden = byId("unplaced").hidden = true;
    byId("compare").onclick = () => showComparison(job);
    this.tools.refresh();
    this.tools.take(0);
    this.#preview({});
    const opening = Promise.all([this.#jobs.open(job), getJson(jobPath(job.id, "/request"))]);
    byId("job").scrollIntoView({ block: "nearest" });
    const [planned, request] = await opening;
    if (!planned || this.#showing !== job) return;
    this.solved = { job, request, problem: request.problem, ...planned };
    byId("compare").hidden = false;
    byId("replan").hidden = !planned.drawing.timeline?.freezes;
    offerSignal(this.map, request.problem.terrain && request.problem.link_budget ? job : null);
    this.tools.refresh();
  }

  close(how) {
    this.tools.release(how);
    notify();
    this.#jobs.close();
    this.solved = this.#showing = null;
    byId("compare").hidden = byId("replan").hidden = true;
    offerSignal(this.map, null);
  }

  /** For the time that another job takes to load. */
  blank() {
    this.close();
    this.isPreview = false;
    this.#plan.reset(null);
  }

  #preview({ keepView = false }) {
    const { editor } = this;
    const files = filesNamed(editor.problem.terrain);
    this.map.ground.useTerrain(files);
    this.map.ground.useCover(editor.problem.land_cover);
    // The made-up hills are far from any real ground that is named with them.
    const all = files.length ? files : coversNamed(editor.problem.land_cover);
    const framed = all.length > 1 ? all.filter(({ id }) => id !== "demo") : all;
    const empty = this.map.ground.hasTiles ? WORLD : SHEET;
    const otherwise = framed.length ? framed.flatMap(cornersOf) : keepView ? empty : [];
    const preview = previewOf(editor.pointLists(), editor.areas(), otherwise, roadsIn(editor));
    this.#plan.reset(preview, { areas: editor.areas(), keepView });
    return preview;
  }
}
