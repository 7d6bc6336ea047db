// A problem and its plan with one node somewhere else, and the problem that holds the node there.

import { fieldsOf, freshId, idsOf, inFormOf, positionOf, rowsOf, withRows } from "../edit/points.js";
import { placesOf } from "../plan/preview.js";

/** @import { Fields } from "../types.js" */

/** Nodes that stay put: those in `existing_X` count toward the number `X`, and those in `fixed_X` come besides it. */
const STAYING = /^(existing|fixed)_(.+)$/;

const isPlaced = (entry) => entry?.lat != null || entry?.x != null;
const listsOf = (object) => Object.values(object ?? {}).filter(Array.isArray);

/** What says where a node is in a period: its entry, a fix of its track, or its entry in that period's step. */
function entryOf(plan, id, { period, periods }) {
  const within = (object) =>
    listsOf(object)
      .flat()
      .find((entry) => entry?.id === id && (isPlaced(entry) || entry.sites || entry.track));
  const entry = within(plan);
  if (entry?.track) return entry.track.length === periods ? entry.track[period] : undefined;
  // A map may open with how things stand before the first step.
  const steps = listsOf(plan).find((list) => [0, 1].includes(periods - list.length) && list.some(within));
  return entry ?? within(steps?.[period - periods + steps.length]);
}

/** Not where the problem has a table by site, which would lack the new place. */
export function canMove({ solved: { problem, result }, map }, id) {
  return Boolean(entryOf(result.plan, id, map.moment)) && !(problem.links || problem.distances || problem.move_costs);
}

/**
 * What to score, and `fixed`, the problem that requires a node there, if the planner can be told so.
 * @returns {{problem: Fields, plan: Fields, fixed?: Fields}}
 */
export function withNodeAt({ solved: { problem, result }, editor, map }, id, place) {
  const [plan, position] = [structuredClone(result.plan), positionOf(place, map.frame.geographic)];
  const entry = entryOf(plan, id, map.moment);
  if (editor.hasField("required_sites")) return onNewSite(problem, plan, entry, position, map.moment.period);
  const staying = editor.pointLists().find(({ name }) => STAYING.test(name));
  const problems = staying ? amongStaying(problem, staying.name, entry, position) : { problem };
  Object.assign(entry, position);
  return { ...problems, plan };
}

/** A node that the problem itself put there is moved in the problem too. */
function amongStaying(problem, name, entry, position) {
  const [given, rows] = [problem[name], rowsOf(problem[name])];
  const [{ at: home }] = placesOf([entry]);
  const isIt = ({ id, at }) => (id == null ? at?.every((value, axis) => axis > 1 || value === home[axis]) : `${id}` === entry.id);
  const row = placesOf(given).findIndex(isIt);
  if (row >= 0) {
    const moved = inFormOf(rows[row], { ...fieldsOf(rows[row]), ...position });
    const fixed = { ...problem, [name]: withRows(given, rows.with(row, moved)) };
    return { problem: fixed, fixed };
  }
  const [, kind, amount] = name.match(STAYING);
  const node = { id: freshId("fixed", [problem.sensors, given]), ...position, z: entry.z, alt: entry.alt };
  const fixed = { ...problem, [name]: withRows(given, [...rows, inFormOf(given, node)]) };
  if (kind === "fixed") fixed[amount] -= 1;
  return { problem, fixed };
}

/** A node on a listed site cannot leave it, so it is given a new site like the old one. */
function onNewSite(problem, plan, entry, position, period) {
  const siteId = entry.sites?.[period] ?? entry.id;
  const listed = problem.sites ?? (problem.site_area ? [] : sitesAmong(problem.sensors));
  const old = rowsOf(listed)[idsOf(listed, "site").indexOf(siteId)];
  const { track, velocity, ...kept } = old ? fieldsOf(old) : {};
  const site = { ...kept, id: freshId("fixed", [problem.sensors, problem.bases, listed]), ...position };
  const widened = { ...problem, sites: withRows(listed, [...rowsOf(listed), inFormOf(listed, site)]) };
  const required = problem.required_sites ?? [];
  const others = required.filter((name) => String(name) !== siteId);
  const fixed = { ...widened, required_sites: [...others, site.id] };
  if (!old) {
    const made = listsOf(plan).flat();
    Object.assign(made.find((one) => one?.id === siteId && isPlaced(one)) ?? {}, position);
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
