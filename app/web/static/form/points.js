// A list of points, from a file or as JSON.

import { rowsOf } from "../edit/points.js";
import { placesOf } from "../plan/preview.js";
import { count } from "../words.js";
import { uploadField } from "./upload.js";

const POINTS = { route: "v1/points", member: "points", describe, split: rowsOf, join: (rows) => rows };

export function pointsField(field, context) {
  const { element, read } = uploadField(field, context, POINTS);
  const lists = context.schemas.problemFields(context.planner.name).filter(({ schema }) => schema["x-points"] === "list");
  const first = lists.find(({ required }) => required) ?? lists[0];
  context.fileReaders.set(field.name, { element, read, isFirst: field.name === first?.name });
  return element;
}

function describe(value) {
  const places = placesOf(value);
  const form = places[0]?.at && (places[0].geographic ? "lat/lon" : "x/y");
  const moving = places.some((place) => place.moving) && "moving";
  return [count(places.length, "point"), form, moving].filter(Boolean).join(", ");
}
