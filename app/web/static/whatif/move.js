// A problem and its plan with one node somewhere else, and the problem that holds the node there.

import { polygonsOf } from "../edit/areas.js";
import { fieldsOf, freshId, idsOf, inFormOf, positionOf, rowsOf, withRows } from "../edit/points.js";
import { wrapped } from "../plan/frame.js";
import { encloses } from "../plan/hits.js";
import { placesOf } from "../plan/preview.js";

/** @import { Fields } from "../types.js" */

/** What says where a node is in a period, by the path that the drawing's `moves` declares. */
function entryOf(plan, path, id, period) {
  const indexes = { "{period}": period, "{step}": period - 1 };
  const within = (value, part) =>
    part === "{id}" ? value?.find((item) => item.id === id) : value?.[indexes[part] ?? part];
  return path.split("/").reduce(within, plan);
}

export function canMove({ solved: { drawing, result }, map }, { id, fixed }) {
  const { moves } = drawing;
  if (!moves || (fixed && moves.on_sites)) return false;
  return Boolean(entryOf(result.plan, moves.entry, id, map.moment.period));
}

export function isKeptOut({ solved, editor, map }, [x, y]) {
  const holds = (ring) => {
    const near = (value) => (map.frame.geographic ? wrapped(value, x) : value);
    return encloses(
      ring.flatMap((corner) => [near(corner[0]), corner[1]]),
      0,
      2 * ring.length,
      x,
      y,
    );
  };
  const zones = solved.drawing.moves.on_sites ? polygonsOf(editor.problem.keep_out) : [];
  return zones.some(([outline, ...holes]) => holds(outline) && !holes.some(holds));
}

/**
 * What to score, and `fixed`, the problem that requires a node there, if the planner can be told so.
 * @returns {{problem: Fields, plan: Fields, fixed?: Fields}}
 */
export function withNodeAt({ solved: { drawing, result }, map }, problem, id, place) {
  const [plan, position] = [structuredClone(result.plan), positionOf(place, map.frame.geographic)];
  const entry = entryOf(plan, drawing.moves.entry, id, map.moment.period);
  if (drawing.moves.on_sites) return onNewSite(problem, plan, entry, position, map.moment.period);
  const problems = drawing.moves.staying ? amongStaying(problem, drawing.moves, entry, position) : { problem };
  Object.assign(entry, position);
  return { ...problems, plan };
}

/** A node that the problem itself put there is moved in the problem too. */
function amongStaying(problem, { staying: name, besides }, entry, position) {
  const [given, rows] = [problem[name], rowsOf(problem[name])];
  const [{ at: home }] = placesOf([entry]);
  const isIt = ({ id, at }) =>
    id == null ? at?.every((value, axis) => axis > 1 || value === home[axis]) : `${id}` === entry.id;
  const row = placesOf(given).findIndex(isIt);
  if (row >= 0) {
    const moved = inFormOf(rows[row], { ...fieldsOf(rows[row]), ...position });
    const fixed = { ...problem, [name]: withRows(given, rows.with(row, moved)) };
    return { problem: fixed, fixed };
  }
  const node = { id: freshId("fixed", [problem.sensors, given]), ...position, z: entry.z, alt: entry.alt };
  const fixed = { ...problem, [name]: withRows(given, [...rows, inFormOf(given, node)]) };
  if (besides) fixed[besides] -= 1;
  return { problem, fixed };
}

/** A node on a listed site cannot leave it, so it is given a new site like the old one. */
function onNewSite(problem, plan, entry, position, period) {
  const siteId = entry.sites?.[period] ?? entry.id;
  const listed = problem.sites ?? (problem.site_area ? [] : sitesAmong(problem.sensors));
  const old = rowsOf(listed)[idsOf(listed, "site").indexOf(siteId)];
  const { track, velocity, ...kept } = old ? fieldsOf(old) : { cost: problem.area_cost, types: problem.area_types };
  const site = { ...kept, id: freshId("fixed", [problem.sensors, problem.bases, listed]), ...position };
  const widened = { ...problem, sites: withRows(listed, [...rowsOf(listed), inFormOf(listed, site)]) };
  const required = problem.required_sites ?? [];
  const others = required.filter((name) => String(name) !== siteId);
  const fixed = { ...widened, required_sites: [...others, site.id] };
  if (!old) {
    Object.assign(entry.sites ? (plan.sites?.find(({ id }) => id === siteId) ?? {}) : entry, position);
    return { problem, plan, fixed };
  }
  if (entry.sites) entry.sites = entry.sites.map((name) => (name === siteId ? site.id : name));
  else Object.assign(entry, { id: site.id, ...position });
  return { problem: others.length < required.length ? fixed : widened, plan, fixed };
}

/** Where nodes are elected, the sensors are the sites. */
function sitesAmong(sensors) {
  const ids = idsOf(sensors, "sensor");
  return rowsOf(sensors).map((sensor, row) => {
    const { weight, ...site } = fieldsOf(sensor);
    return { ...site, id: ids[row] };
  });
}
