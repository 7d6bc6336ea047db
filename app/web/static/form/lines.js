// A list of vehicles as JSON, with a field for a file of roads or trails under each one on the ground.

import { fill, make } from "../dom.js";
import { linesOf, roadsOf } from "../edit/areas.js";
import { count } from "../words.js";
import { jsonField } from "./json.js";
import { uploadField } from "./upload.js";

/** `lines` is the field of an item that is marked `x-lines`. */
export function vehiclesField(field, lines, context) {
  const uploads = make("div");
  const element = jsonField(field, context.draft, list);
  // The JSON above must show what a file has put into it.
  const onNewPoints = () => element.dispatchEvent(new Event("edited"));

  function list() {
    const given = context.draft.get(field.path);
    const fields = (Array.isArray(given) ? given : []).map((vehicle, index) => {
      if (vehicle?.kind !== "ground") return false;
      const name = `roads or trails of ${vehicle.id ?? index + 1}`;
      const own = { ...lines, name, path: [...field.path, `${index}`, lines.name] };
      return uploadField(own, { ...context, onNewPoints }, { route: "v1/lines", member: "lines", describe, split: linesOf, join: roadsOf }).element;
    });
    fill(uploads, fields);
  }

  list();
  return make("div", {}, element, uploads);
}

const describe = (value) => count(linesOf(value).length, "line");
