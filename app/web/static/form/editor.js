// The left of the page: a planner, its request, and the button that solves it.

import { ServiceError, getJson, postJson } from "../api.js";
import { copy } from "../clipboard.js";
import { byId, fill, inside, make, prose, targetOf } from "../dom.js";
import { isElevation } from "../ground/files.js";
import { isArea, isOnePolygon } from "../schema.js";
import { messageOf } from "../words.js";
import { buildForm, requestOf } from "./build.js";
import { curlCommand } from "./curl.js";
import { Draft, isObject } from "./draft.js";
import { clearErrors, showErrors, unreadableFields } from "./errors.js";
import { acceptDrops, chooseFile } from "./files.js";
import { History } from "./history.js";
import { parseJson, prettyJson } from "./json.js";

export class Editor {
  #planners;
  #schemas;
  #listeners;
  #histories;
  #form;

  /** `listeners` is {onNewPoints(how), onSubmitted(job)}. */
  constructor(planners, schemas, listeners) {
    this.#planners = planners;
    this.#schemas = schemas;
    this.#listeners = listeners;
    this.#histories = new Map(planners.map(({ name }) => [name, new History(name)]));
    fill(
      byId("planner"),
      planners.map(({ name }) => make("option", {}, name)),
    );
    byId("planner").onchange = () => this.choose(byId("planner").value) && listeners.onNewPoints();
    byId("load-example").onclick = () => this.loadExample();
    byId("open-file").onclick = async () => this.#open(await chooseFile());
    byId("clear-request").onclick = () => this.#replace({});
    byId("undo").onclick = () => this.#travel("undo");
    byId("redo").onclick = () => this.#travel("redo");
    addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z") return;
      if (targetOf(event).closest("dialog, textarea, input:not([type])")) return;
      byId(event.shiftKey ? "redo" : "undo").click();
    });
    byId("edit-request").onclick = () => this.#editAsJson();
    byId("copy-curl").onclick = ({ target }) =>
      this.isReadable() && copy(curlCommand(this.#path, this.request()), target);
    byId("fields").oninput = (event) => clearErrors(targetOf(event).closest("[data-pointer]"));
    byId("request").onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    acceptDrops(document.body, (file) => this.#open(file), { several: true });
    this.choose(planners[0].name);
    byId("solve").disabled = false;
  }

  /** Returns whether the service has that planner. Each planner keeps its own request. */
  choose(name) {
    const planner = this.#planners.find((candidate) => candidate.name === name);
    if (!planner) return false;
    this.planner = planner;
    byId("planner").value = name;
    fill(byId("question"), prose(planner.question));
    fill(byId("description"), prose(planner.description));
    this.load(this.#history.body);
    return true;
  }

  load(body) {
    const draft = new Draft(body, (path) => this.#form.draft === draft && this.#changed(path));
    const onNewPoints = () => this.#form.draft === draft && this.#listeners.onNewPoints();
    this.#form = { planner: this.planner, schemas: this.#schemas, draft, onNewPoints, fileReaders: new Map() };
    fill(byId("fields"), buildForm(this.#form));
    fill(byId("form-errors"));
    this.#record();
  }

  /** Sets fields of the problem from the map, as one step to undo. */
  edit(changes) {
    const { draft } = this.#form;
    for (const [name, value] of Object.entries(changes)) draft.put(["problem", name], value);
    const fields = Object.keys(changes).map((name) => inside(byId("fields"), `[data-pointer="/problem/${name}"]`));
    if (fields.every((field) => field.querySelector(".bulk") && !field.closest("details"))) {
      for (const field of fields) field.dispatchEvent(new Event("edited"));
      this.#record();
    } else this.load(draft.body);
    this.#listeners.onNewPoints({ byHand: true, keepView: true });
  }

  /** With these members of the request changed. */
  solve(changes) {
    if (!this.isReadable()) return;
    this.load(JSON.parse(JSON.stringify({ ...this.#form.draft.body, ...changes })));
    return this.#submit();
  }

  async loadExample() {
    const { planner } = this;
    const example = await getJson(`v1/planners/${planner.name}/example`);
    if (planner === this.planner) this.#replace(example);
  }

  request() {
    return requestOf(this.#form);
  }

  get problem() {
    return this.#form.draft.get(["problem"]) ?? {};
  }

  /** Each field of points, the required ones first, as {name, single, value, fields}. A `single` point is a list of one. */
  pointLists() {
    const lists = this.#problemFields
      .filter(({ schema }) => schema["x-points"])
      .sort((a, b) => b.required - a.required);
    return lists.map(({ name, schema }) => {
      const [single, value] = [schema["x-points"] === "single", this.problem[name]];
      return { name, single, value: single && value ? [value] : value, fields: this.#schemas.pointFields(schema) };
    });
  }

  /** Each field of polygons, as {name, single, value}. */
  areas() {
    const areas = this.#problemFields.filter(({ schema }) => isArea(schema));
    return areas.map(({ name, schema }) => ({ name, single: isOnePolygon(schema), value: this.problem[name] }));
  }

  /** The fields of points and polygons that the planner's example fills. None once the user has gone another way. */
  stillEmpty() {
    const { problem: example } = this.#schemas.example(this.planner.name);
    const fields = [...this.pointLists(), ...this.areas()];
    if (fields.some(({ name, value }) => value && !example[name])) return [];
    return fields.filter(({ name, value }) => !value && example[name]);
  }

  get #problemFields() {
    return this.#schemas.problemFields(this.planner.name);
  }

  get #history() {
    return this.#histories.get(this.planner.name);
  }

  #record(cause) {
    this.#history.record(this.#form.draft.body, cause);
    byId("undo").disabled = !this.#history.canUndo;
    byId("redo").disabled = !this.#history.canRedo;
  }

  #changed(path) {
    this.#record(path.join("/"));
    const isDrawn = path[1] === "terrain" || this.areas().some(({ name }) => name === path[1]);
    if (isDrawn) this.#listeners.onNewPoints();
  }

  #travel(way) {
    this.#history[way]();
    this.load(this.#history.body);
    this.#listeners.onNewPoints({ keepView: true });
  }

  get #path() {
    return `v1/planners/${this.planner.name}/jobs`;
  }

  #replace(body) {
    this.load(body);
    this.#listeners.onNewPoints();
  }

  /** A whole request replaces the form. Elevation becomes the ground. Any other file is taken for the planner's first list of points. */
  async #open(file) {
    if (await isElevation(file)) {
      if (this.#form.readTerrain) return this.#form.readTerrain(file);
      return this.#show([{ pointer: "", detail: `${file.name} holds elevations, and this planner takes no terrain.` }]);
    }
    const text = (await file.slice(0, 1024).text()).trimStart().startsWith("{") ? await file.text() : "";
    const body = await Promise.resolve(text)
      .then(JSON.parse)
      .catch(() => null);
    if (isObject(body?.problem)) return this.#replace(body);
    const read = this.#form.fileReaders.get(this.pointLists().find(({ single }) => !single)?.name);
    if (read) return read(file);
    const detail = `${file.name} is no request: that is JSON with a \`problem\`. Drop other files on their field.`;
    this.#show([{ pointer: "", detail }]);
  }

  #editAsJson() {
    byId("request-json").value = prettyJson(this.request());
    fill(byId("request-error"));
    byId("apply-request").onclick = () => {
      try {
        const body = parseJson(byId("request-json").value);
        if (!isObject(body?.problem)) throw new SyntaxError("A request is an object with a `problem`.");
        this.#replace(body);
        byId("request-dialog").close();
      } catch (fault) {
        fill(byId("request-error"), prose(messageOf(fault)));
      }
    };
    byId("request-dialog").showModal();
  }

  #show(errors) {
    showErrors(byId("fields"), errors, byId("form-errors"));
  }

  isReadable() {
    const errors = unreadableFields(byId("fields"));
    if (byId("fields").querySelector("[aria-busy]"))
      errors.push({ pointer: "", detail: "A file is still being read." });
    this.#show(errors);
    return !errors.length;
  }

  async #submit() {
    if (!this.isReadable()) return;
    const form = this.#form;
    byId("solve").disabled = true;
    try {
      const job = await postJson(this.#path, this.request());
      if (form === this.#form) this.#listeners.onSubmitted(job);
    } catch (fault) {
      if (!(fault instanceof ServiceError)) throw fault;
      if (form === this.#form) this.#show(fault.errors);
    } finally {
      byId("solve").disabled = false;
    }
  }
}
