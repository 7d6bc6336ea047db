// A field whose file the service reads, with any options that the user sets.

import { ServiceError, send } from "../api.js";
import { fill, make, prose } from "../dom.js";
import { Draft } from "./draft.js";
import { showErrors } from "./errors.js";
import { commitOnEnter } from "./files.js";
import { bulkField } from "./json.js";
import { scalarField } from "./scalars.js";

/** `route` reads the file, and its answer has the field's value under `member`. */
export function uploadField(field, { planner, draft, schemas, onNewPoints }, { route, member, describe }) {
  const settings = new Draft();
  const takesFills = schemas.fileOptions(route).some(({ name }) => name === "fills");
  const fills = takesFills && { fills: [planner.name, ...field.path.slice(1)].join(".") };
  const warnings = make("ul", { className: "warnings" });
  const options = make("details", { className: "file-options" });
  const extras = make("div", { hidden: true }, make("div", { className: "errors" }), warnings, options);
  const { element, store } = bulkField(field, draft, { describe, read, onChange, extras });
  /** @type {File | null} */
  let file = null;
  /** @type {AbortController | null} */
  let reading = null;

  function onChange() {
    if (draft.get(field.path) === undefined && !reading) extras.hidden = true;
    onNewPoints();
  }

  function read(chosen) {
    file = chosen;
    settings.body = {};
    const fields = schemas
      .fileOptions(route)
      .filter(({ name }) => name !== "fills")
      .map((option) => scalarField({ ...option, path: [option.name] }, settings));
    fill(options, make("summary", {}, `How to read ${chosen.name}`), fields).open = false;
    extras.hidden = false;
    element.scrollIntoView({ block: "nearest" });
    return upload();
  }

  async function upload() {
    reading?.abort();
    reading = new AbortController();
    const { signal } = reading;
    element.setAttribute("aria-busy", "true");
    try {
      const reply = await send(`${route}?${new URLSearchParams({ ...settings.body, ...fills })}`, {
        method: "POST",
        body: file,
        signal,
      });
      const found = await reply.json();
      store(found[member]);
      fill(
        warnings,
        found.warnings.map((warning) => make("li", {}, prose(warning))),
      );
    } catch (fault) {
      if (!(fault instanceof ServiceError)) throw fault;
      store(undefined); // or what an earlier file held would be solved in this one's name
      fill(warnings);
      showErrors(options, fault.errors, extras.firstChild);
    } finally {
      if (!signal.aborted) {
        reading = null;
        element.removeAttribute("aria-busy");
      }
    }
  }

  options.onchange = upload;
  commitOnEnter(options);
  return { element, read };
}
