// Positions of MGRS references. The service reads them as a table, and the page remembers its answers.

import { send, statusOf } from "../api.js";

const known = new Map();
const unread = new Set();

export const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;

/** The points of a table with these lines; none if the service cannot read it. */
export async function readTable(lines) {
  try {
    return (await (await send("v1/points", { method: "POST", body: `${lines.join("\n")}\n` })).json()).points;
  } catch (fault) {
    if (statusOf(fault) === 422) return [];
    throw fault;
  }
}

/** Lon and lat; or none, if it is bad or `readReferences` is yet to read it. */
export function placeOfReference(reference) {
  if (!known.has(reference)) unread.add(reference);
  return known.get(reference) ?? [];
}

/** Resolves to whether there were any to read. */
export async function readReferences() {
  const references = [...unread];
  unread.clear();
  if (!references.length) return false;
  for (const reference of references) known.set(reference, []);
  const points = await readTable(["id;mgrs", ...references.map((reference, row) => `r${row};${quoted(reference)}`)]);
  for (const { id, lon, lat } of points) known.set(references[id.slice(1)], [lon, lat]);
  return true;
}
