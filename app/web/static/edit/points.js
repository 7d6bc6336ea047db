// Changing a point in whichever form it was given: an object, a pair, or a GeoJSON feature.

import { placesOf } from "../plan/preview.js";

export const POSITION = ["lat", "lon", "mgrs", "x", "y", "z", "alt", "track"];

export const rowsOf = (points) => points?.features ?? (Array.isArray(points) ? points : []);
export const withRows = (points, rows) =>
  !rows.length ? undefined : points?.features ? { ...points, features: rows } : rows;
export const positionOf = ([first, second], geographic) =>
  geographic ? { lat: second, lon: first } : { x: first, y: second };

/** The point as a plain object, with lat and lon in place of an MGRS reference. */
export function fieldsOf(point) {
  const { mgrs, ...rest } = typeof point === "string" ? { mgrs: point } : point;
  const at = mgrs && placesOf([point])[0].at;
  if (at) return { ...rest, ...positionOf(at, true) };
  if (Array.isArray(point)) return { x: point[0], y: point[1], ...(point.length > 2 && { z: point[2] }) };
  if (point.type !== "Feature") return { ...point };
  const [lon, lat] = point.geometry?.coordinates ?? [];
  return { ...(point.id != null && { id: point.id }), ...point.properties, lat, lon };
}

/** `fields` in the form of `like`, which is a point or the collection that it goes in. */
export function inFormOf(like, fields) {
  if (!like?.features && like?.type !== "Feature") return fields;
  const { lat, lon, ...properties } = fields;
  const height = like.geometry?.coordinates.slice(2) ?? [];
  return { type: "Feature", geometry: { type: "Point", coordinates: [lon, lat, ...height] }, properties };
}

/** As the service has them: a point with no id is named by its row. */
export const idsOf = (points, stem) => placesOf(points).map(({ id, row }) => `${id ?? `${stem}-${row}`}`);

/** Such as `sensor-3`: in none of the lists, and past any name that a row of the last is given. */
export function freshId(stem, lists) {
  const places = lists.map(placesOf);
  const taken = new Set(places.flat().map(({ id }) => id));
  let serial = 1 + Math.max(places.at(-1).findLastIndex(({ id }) => id == null), 0);
  while (taken.has(`${stem}-${serial}`)) serial++;
  return `${stem}-${serial}`;
}

export const singular = (name) => name.replace(/s$/, "");
