// The left of the page: a planner, its request, and the button that solves it.

import { ServiceError, getJson, postJson } from "../api.js";
import { copy } from "../clipboard.js";
import { byId, fill, make, prose } from "../dom.js";
import { buildForm, requestOf } from "./build.js";
import { curlCommand } from "./curl.js";
import { Draft, isObject } from "./draft.js";
import { clearErrors, showErrors, unreadableFields } from "./errors.js";
import { acceptDrops, chooseFile } from "./files.js";
import { parseJson, prettyJson } from "./json.js";

export class Editor {
  #planners;
  #schemas;
  #listeners;
  #drafts;
  #form;

  /** `listeners` is {onNewPoints(), onSubmitted(job)}. */
  constructor(planners, schemas, listeners) {
    this.#planners = planners;
    this.#schemas = schemas;
    this.#listeners = listeners;
    this.#drafts = new Map(planners.map(({ name }) => [name, new Draft()]));
    fill(
      byId("planner"),
      planners.map(({ name }) => make("option", {}, name)),
    );
    byId("planner").onchange = ({ target }) => this.choose(target.value) && listeners.onNewPoints();
    byId("load-example").onclick = () => this.loadExample();
    byId("open-file").onclick = async () => this.#open(await chooseFile());
    byId("edit-request").onclick = () => this.#editAsJson();
    byId("copy-curl").onclick = ({ target }) =>
      this.#isReadable() && copy(curlCommand(this.#path, this.request()), target);
    byId("fields").oninput = ({ target }) => clearErrors(target.closest("[data-pointer]"));
    byId("request").onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    acceptDrops(document.body, (file) => this.#open(file));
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
    this.load(this.#drafts.get(name).body);
    return true;
  }

  load(body) {
    const draft = new Draft(body);
    this.#drafts.set(this.planner.name, draft);
    const onNewPoints = () => this.#form.draft === draft && this.#listeners.onNewPoints();
    this.#form = { planner: this.planner, schemas: this.#schemas, draft, onNewPoints, fileReaders: new Map() };
    fill(byId("fields"), buildForm(this.#form));
    fill(byId("form-errors"));
  }

  async loadExample() {
    const { planner } = this;
    const example = await getJson(`v1/planners/${planner.name}/example`);
    if (planner === this.planner) this.#replace(example);
  }

  request() {
    return requestOf(this.#form);
  }

  /** The problem's points, as [name, value] for each field that holds some. */
  pointLists() {
    const problem = this.#schemas.field(this.#schemas.request(this.planner.name), "problem");
    return this.#schemas.fields(problem).flatMap(({ name, schema }) => {
      const value = this.#form.draft.get(["problem", name]);
      return schema["x-points"] && value ? [[name, schema["x-points"] === "single" ? [value] : value]] : [];
    });
  }

  get #path() {
    return `v1/planners/${this.planner.name}/jobs`;
  }

  #replace(body) {
    this.load(body);
    this.#listeners.onNewPoints();
  }

  /** A whole request replaces the form. Any other file is taken for the planner's first list of points. */
  async #open(file) {
    const text = (await file.slice(0, 1024).text()).trimStart().startsWith("{") ? await file.text() : "";
    const body = await Promise.resolve(text)
      .then(JSON.parse)
      .catch(() => null);
    if (isObject(body?.problem)) return this.#replace(body);
    const [read] = this.#form.fileReaders.values();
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
        fill(byId("request-error"), prose(fault.message));
      }
    };
    byId("request-dialog").showModal();
  }

  #show(errors) {
    showErrors(byId("fields"), errors, byId("form-errors"));
  }

  #isReadable() {
    const errors = unreadableFields(byId("fields"));
    if (byId("fields").querySelector("[aria-busy]"))
      errors.push({ pointer: "", detail: "A file is still being read." });
    this.#show(errors);
    return !errors.length;
  }

  async #submit() {
    if (!this.#isReadable()) return;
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
