// A list of points. The service reads the file, with any options that the user sets.

import { ServiceError, send } from "../api.js";
import { fill, make, prose } from "../dom.js";
import { placesOf } from "../plan/preview.js";
import { count } from "../words.js";
import { Draft } from "./draft.js";
import { showErrors } from "./errors.js";
import { bulkField } from "./json.js";
import { scalarField } from "./scalars.js";

export function pointsField(field, { draft, schemas, onNewPoints, fileReaders }) {
  const settings = new Draft();
  const warnings = make("ul", { className: "warnings" });
  const options = make("details", { className: "file-options" });
  const extras = make("div", { hidden: true }, make("div", { className: "errors" }), warnings, options);
  const { element, store } = bulkField(field, draft, { describe, read, onChange, extras });
  let file = null;
  let reading = null;

  function onChange() {
    if (draft.get(field.path) === undefined && !reading) extras.hidden = true;
    onNewPoints();
  }

  function read(chosen) {
    file = chosen;
    settings.body = {};
    const fields = schemas.fileOptions().map((option) => scalarField({ ...option, path: [option.name] }, settings));
    fill(options, make("summary", {}, `How to read ${file.name}`), fields).open = false;
    extras.hidden = false;
    element.scrollIntoView({ block: "nearest" });
    return upload();
  }

  async function upload() {
    reading?.abort();
    const { signal } = (reading = new AbortController());
    element.setAttribute("aria-busy", "true");
    try {
      const reply = await send(`v1/points?${new URLSearchParams(settings.body)}`, {
        method: "POST",
        body: file,
        signal,
      });
      const found = await reply.json();
      store(found.points);
      fill(
        warnings,
        found.warnings.map((warning) => make("li", {}, prose(warning))),
      );
    } catch (fault) {
      if (!(fault instanceof ServiceError)) throw fault;
      store(undefined); // or the points of an earlier file would be solved in this one's name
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
  options.onkeydown = (event) => {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault(); // Enter would solve; here it rereads the file
    event.target.blur();
  };
  fileReaders.set(field.name, read);
  return element;
}

function describe(value) {
  const places = placesOf(value);
  const form = places[0]?.at && (places[0].geographic ? "lat/lon" : "x/y");
  const moving = places.some((place) => place.moving) && "moving";
  return [count(places.length, "point"), form, moving].filter(Boolean).join(", ");
}
