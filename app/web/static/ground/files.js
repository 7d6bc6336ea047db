// The elevation files that the service holds for this key.

import { getJson, send } from "../api.js";
import { wrapped } from "../plan/frame.js";

const ELEVATION = /\.(tiff?|hgt|dt[012]|asc|xyz|bil|flt)(\.(gz|zip))?$/i;
let known = [];

export const terrainFiles = () => known;

export async function loadTerrainFiles() {
  known = (await getJson("v1/terrain")).terrain;
}

/** The files that a problem's `terrain` names. */
export function filesNamed(terrain) {
  const names = [terrain ?? []].flat();
  return known.filter(({ id }) => names.includes(id) || names.includes("auto"));
}

/** By its name; or, for a zip, by the names in the directory at its end. */
export async function isElevation(file) {
  if (ELEVATION.test(file.name)) return true;
  return (
    /\.zip$/i.test(file.name) && /\.(tiff?|hgt|dt[012]|asc|xyz|bil|flt)(?![a-z.])/i.test(await file.slice(-4096).text())
  );
}

/** `options` holds `crs` and `height_unit`, for a file that does not state them. */
export async function uploadTerrain(file, options = {}) {
  const query = new URLSearchParams({ name: file.name, ...options });
  const stored = await (await send(`v1/terrain?${query}`, { method: "POST", body: file })).json();
  known = [...known.filter(({ id }) => id !== stored.id), stored];
  return stored;
}

export const cornersOf = ({ bounds: [west, south, east, north] }) => [
  [west, south],
  [east, north],
  [west, north],
  [east, south],
];

/** Whether a file reaches into the box round these lon/lat pairs. */
export function overlaps({ bounds: [west, south, east, north] }, places) {
  const span = east - west + (east < west ? 360 : 0);
  const lons = places.map(([lon]) => wrapped(lon, west + span / 2));
  const reaches = (values, low, high) => values.some((one) => one >= low) && values.some((one) => one <= high);
  return (
    reaches(lons, west, west + span) &&
    reaches(
      places.map(([, lat]) => lat),
      south,
      north,
    )
  );
}
