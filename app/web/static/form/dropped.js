// Where files go that are dropped on the page and not on a field.

import { isElevation } from "../ground/files.js";
import { isObject } from "./draft.js";

const NAMED_AS = { land_cover: /cover|nlcd|corine/i, range_test: /range.?test/i };

/**
 * A whole request comes first, since it replaces the form. Then a file goes to the field that it is named for; or else
 * elevation becomes the ground, and the rest is taken for the first list of points. Resolves to why any was not used.
 * @param {File[]} files
 * @param {() => Map<string, {read(files: File[]): unknown, isFirst?: boolean}>} readers The form's, by field.
 */
export async function openFiles(files, readers, replace) {
  const bodies = await Promise.all(files.map(requestIn));
  const [request, ...others] = files.filter((_, row) => bodies[row]);
  const refusals = others.map(
    ({ name }) => `${name} was not opened: the form holds only one request, and took ${request.name}.`,
  );
  if (request) replace(bodies.find(Boolean));
  const rest = files.filter((_, row) => !bodies[row]);
  const fields = await Promise.all(rest.map((file) => fieldFor(file, readers())));
  for (const [field, own] of Map.groupBy(rest, (_, row) => fields[row])) {
    const reader = readers().get(field);
    const why = field ? `this planner takes no ${field.replace("_", " ")}` : "a request is JSON with a `problem`";
    if (reader) await reader.read(own);
    else refusals.push(...own.map(({ name }) => `${name} was not opened: ${why}.`));
  }
  return refusals;
}

async function requestIn(file) {
  if (!(await file.slice(0, 1024).text()).trimStart().startsWith("{")) return null;
  const body = await file
    .text()
    .then(JSON.parse)
    .catch(() => null);
  return isObject(body?.problem) ? body : null;
}

async function fieldFor(file, readers) {
  const [special] = Object.entries(NAMED_AS).find(([, pattern]) => pattern.test(file.name)) ?? [];
  const isGrid = await isElevation(file);
  if (special === "land_cover" ? isGrid || /land.?cover/i.test(file.name) : special) return special;
  if (isGrid) return "terrain";
  const stem = file.name.toLowerCase().replace(/\..*/, "").replaceAll(/[ -]/g, "_");
  const [named] = [...readers].find(([name]) => name !== "terrain" && [stem, `${stem}s`].includes(name)) ?? [];
  return named ?? [...readers].find(([, { isFirst }]) => isFirst)?.[0] ?? "";
}
