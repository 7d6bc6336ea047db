// Polygons, from a map file or as GeoJSON.

import { count } from "../words.js";
import { uploadField } from "./upload.js";

export const areaField = (field, context) =>
  uploadField(field, context, { route: "v1/areas", member: "area", describe }).element;

const describe = (value) => count(shapesIn(value, "Polygon"), "polygon");

/** How many of one type of geometry any GeoJSON holds. */
export function shapesIn(value, type) {
  if (Array.isArray(value)) return value.reduce((total, part) => total + shapesIn(part, type), 0);
  if (value?.type === type) return 1;
  if (value?.type === `Multi${type}`) return value.coordinates?.length ?? 0;
  return value ? shapesIn(value.features ?? value.geometries ?? value.geometry, type) : 0;
}
