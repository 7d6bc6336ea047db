// A sweep: the request solved once for each value of one field. The tab keeps it until it is closed.

import { ServiceError, getJson, postJson, send, statusOf } from "../api.js";
import { byId, fill, make, present, prose } from "../dom.js";
import { isScalar, typedValue } from "../form/scalars.js";
import { hasEnded, pause } from "../job/follow.js";
import { readable } from "../words.js";
import { curveOf } from "./curve.js";

/** @import { Fields } from "../types.js" */

const STORED_AS = "commplan.sweep";
const RETRY_MILLISECONDS = 1000;
const MOST_VALUES = 1000; // past the service's own limit, which it then names
const pathOf = (id, rest = "") => `v1/sweeps/${encodeURIComponent(id)}${rest}`;

export class Sweeps {
  #watching = new AbortController();
  /** @type {{id: string, status: string, field: string, rows: Fields[]} | null} */
  #sweep = null;

  constructor(editor, schemas) {
    byId("open-sweep").hidden = !schemas.hasSweeps(editor.planner.name);
    byId("open-sweep").onclick = () => editor.isReadable() && ask(editor, schemas);
    byId("sweep-form").onsubmit = (event) => {
      if (event.submitter !== byId("run-sweep")) return;
      event.preventDefault();
      this.#run(editor);
    };
    byId("close-sweep").onclick = () => this.#close();
    byId("cancel-sweep").onclick = () => send(pathOf(present(this.#sweep).id, "/cancel"), { method: "POST" });
    addEventListener("shown", () => this.#sweep && this.#show());
    if (sessionStorage.getItem(STORED_AS)) this.watch(sessionStorage.getItem(STORED_AS));
  }

  async #run(editor) {
    const vary = { field: byId("sweep-field").value, values: valuesIn(byId("sweep-values").value) };
    byId("run-sweep").disabled = true;
    try {
      const { id } = await postJson(`v1/planners/${editor.planner.name}/sweeps`, { ...editor.request(), vary });
      byId("sweep-dialog").close();
      editor.markSolved();
      this.watch(id);
    } catch (fault) {
      if (!(fault instanceof ServiceError)) throw fault;
      const line = ({ pointer, detail }) =>
        make("p", { className: "error" }, pointer && [make("code", {}, pointer), ": "], prose(detail));
      fill(byId("sweep-errors"), fault.errors.map(line));
    } finally {
      byId("run-sweep").disabled = false;
    }
  }

  async watch(id) {
    this.#close();
    this.#watching = new AbortController();
    const { signal } = this.#watching;
    sessionStorage.setItem(STORED_AS, id);
    while (!this.#sweep || !hasEnded(this.#sweep)) {
      const isFirst = !this.#sweep;
      try {
        const sweep = await getJson(pathOf(id, isFirst ? "" : "?wait=1"), signal);
        signal.throwIfAborted();
        this.#sweep = sweep;
        this.#show();
        if (isFirst) byId("sweep").scrollIntoView({ block: "nearest" });
      } catch (fault) {
        const status = statusOf(fault);
        if (status === 404) return this.#close();
        if (signal.aborted || (status >= 400 && status < 500 && status !== 429)) throw fault;
        fill(byId("sweep-title"), "The connection was lost. Trying again…");
        await pause(RETRY_MILLISECONDS);
        signal.throwIfAborted();
      }
    }
  }

  #show() {
    const { field, rows } = present(this.#sweep);
    const progress = `${rows.filter(hasEnded).length} of ${rows.length} ended. Click a point to open its plan.`;
    const hasGap = rows.some(({ objective, bound }) => bound != null && readable(bound) !== readable(objective));
    fill(
      byId("sweep-title"),
      "Objective by ",
      make("code", {}, field),
      " ",
      make("span", { className: "hint" }, progress, hasGap && " The dashed line is the bound, which no plan beats."),
    );
    const focused = document.activeElement?.closest("#curve a")?.getAttribute("href");
    fill(byId("curve"), curveOf(rows));
    for (const link of byId("curve").querySelectorAll("a")) if (link.getAttribute("href") === focused) link.focus();
    byId("cancel-sweep").hidden = hasEnded(this.#sweep);
    byId("sweep").hidden = false;
  }

  #close() {
    this.#watching.abort();
    this.#sweep = null;
    sessionStorage.removeItem(STORED_AS);
    byId("sweep").hidden = true;
  }
}

function ask(editor, schemas) {
  const within = (fields, prefix) =>
    fields.flatMap(({ name, schema }) => {
      if (isScalar(schema)) return [{ name: prefix + name, schema }];
      return schema["x-points"] || schema["x-area"] ? [] : within(schemas.fields(schema), `${prefix}${name}.`);
    });
  const fields = within(schemas.problemFields(editor.planner.name), "");
  const isSet = ({ name }) => typeof editor.problem[name] === "number";
  const [select, before] = [byId("sweep-field"), byId("sweep-field").value];
  fields.sort((a, b) => Number(isSet(b)) - Number(isSet(a)));
  fill(
    select,
    fields.map(({ name }) => make("option", { selected: name === before }, name)),
  );
  const describe = () => fill(byId("sweep-about"), prose(fields[select.selectedIndex].schema.description));
  select.onchange = describe;
  describe();
  fill(byId("sweep-errors"));
  byId("sweep-dialog").showModal();
}

/** Separated by commas; `1..4` stands for those whole numbers. */
function valuesIn(text) {
  return text.split(",").flatMap((part) => {
    const [, first, last] = part.match(/^\s*(-?\d+)\s*\.\.\s*(-?\d+)\s*$/)?.map(Number) ?? [];
    if (first <= last)
      return Array.from({ length: Math.min(last - first + 1, MOST_VALUES) }, (_, step) => first + step);
    if (/^\s*(true|false)\s*$/.test(part)) return JSON.parse(part);
    return typedValue(part) ?? [];
  });
}
