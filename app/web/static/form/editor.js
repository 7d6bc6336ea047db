// The left of the page: a planner, its request, and the button that solves it.

import { ServiceError, getJson, postJson } from "../api.js";
import { copy } from "../clipboard.js";
import { byId, commitEdits, fill, inside, make, notify, prose, targetOf } from "../dom.js";
import { isArea, isOnePolygon } from "../schema.js";
import { messageOf } from "../words.js";
import { buildForm, requestOf } from "./build.js";
import { curlCommand } from "./curl.js";
import { Draft, isObject } from "./draft.js";
import { openFiles } from "./dropped.js";
import { clearErrors, located, showErrors, unreadableFields } from "./errors.js";
import { acceptDrops, chooseFiles } from "./files.js";
import { History, keep } from "./history.js";
import { parseJson, prettyJson } from "./json.js";

const TYPED_REQUEST = "commplan.typing";
const TOO_LATE = "The form took another request while a file was being read, so that file is not in it. Drop it again.";

export class Editor {
  #planners;
  #schemas;
  #listeners;
  #histories;
  #form;
  /** One error alone may come from how several fields go together, so that any change may mend it. */
  #hasOneError = false;

  /** `listeners` is {onNewPoints(how), onSubmitted(job), onFaults(points)}. */
  constructor(planners, schemas, listeners) {
    this.#planners = planners;
    this.#schemas = schemas;
    this.#listeners = listeners;
    this.#histories = new Map(planners.map(({ name }) => [name, new History(name)]));
    fill(
      byId("planner"),
      planners.map(({ name }) => make("option", {}, name)),
    );
    byId("planner").onchange = () => {
      commitEdits();
      if (this.choose(byId("planner").value)) listeners.onNewPoints();
    };
    byId("load-example").onclick = () => this.loadExample();
    byId("open-file").onclick = async () => this.#open(await chooseFiles());
    byId("clear-request").onclick = () => this.#replace({}, { isOwn: false });
    byId("undo").onclick = byId("undo-in-form").onclick = () => this.#travel("undo");
    byId("redo").onclick = byId("redo-in-form").onclick = () => this.#travel("redo");
    byId("bring-back").onclick = () => {
      this.bringBack();
      listeners.onNewPoints();
    };
    byId("drop-aside").onclick = () => {
      this.#history.takeAside();
      this.#record();
    };
    addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z") return;
      if (targetOf(event).closest("dialog, textarea, input:not([type])")) return;
      this.#travel(event.shiftKey ? "redo" : "undo");
    });
    byId("edit-request").onclick = () => this.#editAsJson();
    byId("copy-curl").onclick = ({ target }) =>
      this.isReadable() && copy(curlCommand(this.#path, this.request()), target);
    byId("fields").oninput = (event) => clearErrors(targetOf(event).closest("[data-pointer]"));
    byId("request").onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    acceptDrops(document.body, (files) => this.#open(files));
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
    const draft = new Draft(body, (path) => (this.#form.draft === draft ? this.#changed(path) : notify(TOO_LATE)));
    draft.typingKey = `${TYPED_REQUEST}.${this.planner.name}`;
    const onNewPoints = () => this.#form.draft === draft && this.#listeners.onNewPoints();
    const reload = () => this.#build();
    this.#form = { planner: this.planner, schemas: this.#schemas, draft, onNewPoints, reload, fileReaders: new Map() };
    this.#build();
  }

  #build() {
    this.#hasOneError = false;
    clearErrors(fill(byId("fields"), buildForm(this.#form)));
    fill(byId("form-errors"));
    this.#record();
  }

  /** A job's request takes the form. Edits that were never solved are set aside. */
  loadJob({ name, ...request }) {
    // A sweep names each job for its value, which a later job need not have.
    const isField = (first) => first in { ...request, ...request.problem, ...request.options };
    const own = name?.replace(/(?:^|, )(\w+)[\w.]*=(?!.*, [\w.]+=).*$/, (text, first) => (isField(first) ? "" : text));
    const body = own ? { ...request, name: own } : request;
    this.#history.setAside(body);
    this.load(body);
    this.markSolved();
  }

  markSolved() {
    this.#history.isEdited = false;
  }

  /** The edits that were last set aside, if any. Unless told to `swap`, they do not displace other edits. */
  bringBack({ swap = true } = {}) {
    if (!this.#history.hasAside || (this.#history.isEdited && !swap)) return;
    const body = this.#history.takeAside();
    this.#history.setAside(body);
    this.load(body);
  }

  /** Reopens the request's JSON, if it was being typed when the page was left. */
  resumeTyping() {
    const typed = sessionStorage.getItem(TYPED_REQUEST);
    if (typed !== null) this.#editAsJson(typed);
  }

  /** Sets fields of the problem from the map, as one step to undo. */
  edit(changes) {
    const { draft } = this.#form;
    for (const [name, value] of Object.entries(changes)) draft.put(["problem", name], value);
    const fields = Object.keys(changes).map((name) => inside(byId("fields"), `[data-pointer="/problem/${name}"]`));
    for (const field of fields) field.dispatchEvent(new Event("edited"));
    if (fields.every((field) => field.querySelector(":scope > .bulk") && !field.closest("details"))) this.#record();
    else this.#build();
    this.#listeners.onNewPoints({ byHand: true, keepView: true });
    this.#dropLoneError();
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
    if (planner === this.planner) this.#replace(example, { isOwn: false });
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

  /** The list whose items keep to roads, such as vehicles, and their field of `lines`; if the planner has one. */
  roadUsers() {
    const linesIn = ({ schema }) =>
      this.#schemas.fields(this.#schemas.resolve(schema.items)).find((part) => part.schema["x-lines"]);
    const field = this.#problemFields.find(linesIn);
    return field && { name: field.name, lines: linesIn(field).name, items: [this.problem[field.name] ?? []].flat() };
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
    byId("undo").disabled = byId("undo-in-form").disabled = !this.#history.canUndo;
    byId("redo").disabled = byId("redo-in-form").disabled = !this.#history.canRedo;
    byId("set-aside").hidden = !this.#history.hasAside;
  }

  #dropLoneError() {
    fill(byId("form-errors"));
    if (this.#hasOneError) this.#show([]);
  }

  #changed(path) {
    this.#record(path.join("/"));
    this.#dropLoneError();
    const isDrawn = path[1] === "terrain" || this.areas().some(({ name }) => name === path[1]);
    if (isDrawn) this.#listeners.onNewPoints();
  }

  #travel(way) {
    // A tool in the middle of a shape takes the step itself.
    if (!dispatchEvent(new Event(way, { cancelable: true })) || byId(way).disabled) return;
    this.#history[way]();
    this.load(this.#history.body);
    this.#listeners.onNewPoints({ keepView: true });
  }

  get #path() {
    return `v1/planners/${this.planner.name}/jobs`;
  }

  #replace(body, { isOwn = true } = {}) {
    for (const key of Object.keys(sessionStorage))
      if (key.startsWith(`${this.#form.draft.typingKey}/`)) keep(key, null);
    this.load(body);
    if (!isOwn) this.markSolved();
    this.#listeners.onNewPoints();
  }

  async #open(files) {
    const refusals = await openFiles(
      files,
      () => this.#form.fileReaders,
      (body) => this.#replace(body),
    );
    if (refusals.length)
      showErrors(
        make("div"),
        refusals.map((detail) => ({ pointer: "", detail })),
        byId("form-errors"),
      );
  }

  /** @param {string} [typed] */
  #editAsJson(typed) {
    commitEdits();
    byId("request-json").value = typed ?? prettyJson(this.request());
    byId("request-json").oninput = () => keep(TYPED_REQUEST, byId("request-json").value);
    byId("request-dialog").onclose = () => keep(TYPED_REQUEST, null);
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
    const found = errors.map((error) => located(error, this.problem, this.pointLists()));
    this.#hasOneError = errors.length === 1;
    showErrors(byId("fields"), found, byId("form-errors"));
    this.#listeners.onFaults(found.flatMap(({ point }) => point ?? []));
  }

  isReadable() {
    commitEdits();
    const errors = unreadableFields(byId("fields"));
    if (byId("fields").querySelector("[aria-busy]"))
      errors.push({ pointer: "", detail: "A file is still being read." });
    this.#show(errors);
    return !errors.length;
  }

  async #submit() {
    if (!this.isReadable()) return;
    const [form, sent] = [this.#form, JSON.stringify(this.request())];
    byId("solve").disabled = true;
    try {
      const job = await postJson(this.#path, this.request());
      if (form !== this.#form) return;
      if (JSON.stringify(this.request()) === sent) this.markSolved();
      this.#listeners.onSubmitted(job);
    } catch (fault) {
      if (!(fault instanceof ServiceError)) throw fault;
      if (form === this.#form) this.#show(fault.errors);
    } finally {
      byId("solve").disabled = false;
    }
  }
}
