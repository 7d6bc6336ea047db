// Asking the service about links between things on the map.

import { postJson } from "../api.js";
import { fieldsOf, rowsOf } from "../edit/points.js";
import { filesNamed, overlaps } from "../ground/files.js";

/** @import { Scene } from "../scene.js" */
/** @import { Fields } from "../types.js" */

const OWN_ANTENNA = ["alt", "antenna_height", "surroundings", "gain_dbi", "loss_db", "power_dbm", "sensitivity_dbm"];
const GROUND_FIELDS = ["terrain", "outside_terrain", "water_level", "land_cover"];

export const isNode = ({ role }) => ["node", "destination", "site"].includes(role);
export const gridOf = ({ feature, from }) => feature.xy.slice(from, from + 2);

/** Each point on the map, hidden ones too, as {layer, figure}. */
export const markersOf = (map) =>
  map.allLayers.flatMap((layer) =>
    layer.figures.filter(({ feature }) => feature.kind === "point").map((figure) => ({ layer, figure })),
  );

/**
 * The topmost marker with this id, or a vehicle that relays at the site with it. `wantsNode` tells a sensor from the
 * node that it was elected to carry.
 */
export function markerNamed(markers, id, wantsNode) {
  const isNamed = ({ feature, frame }) => feature.id === id || feature.changing?.site?.[frame] === id;
  return markers.findLast(({ layer, figure }) => isNamed(figure) && (wantsNode ?? isNode(layer)) === isNode(layer));
}

export const problemOf = (scene) => scene.solved?.problem ?? scene.editor.problem;

/**
 * A marker as one end of a link of some kind, with its own antenna. `site` is the id that `measured_links` knows it by.
 * @param {Scene} scene
 */
export function endOf(scene, { figure }, kind = "access") {
  const { feature, frame } = figure;
  const [lon, lat] = feature.places?.[frame] ?? scene.map.frame?.toPlace(gridOf(figure)) ?? [];
  const own = feature.source
    ? givenAntenna(scene, feature.source)
    : (kind === "trunk" && feature.trunk_antenna) || feature.antenna;
  const now = (value) => (Array.isArray(value) ? value[scene.map.moment.period - (feature.periods?.[0] ?? 0)] : value);
  const fields = [...OWN_ANTENNA, "site"].map((name) => [name, now(own?.[name]) ?? undefined]);
  return { id: feature.id || undefined, lat, lon, ...Object.fromEntries(fields) };
}

function givenAntenna({ editor }, { name, row }) {
  const given = rowsOf(editor.pointLists().find((list) => list.name === name).value)[row];
  const point = fieldsOf(given);
  return { ...point, alt: point.alt ?? point.track?.[0]?.alt ?? given.geometry?.coordinates[2] };
}

/** The problem's ground as a request's fields. */
export const groundOf = (problem) => Object.fromEntries(GROUND_FIELDS.map((name) => [name, problem[name]]));

/** The finest file under the whole problem sets the step of every profile, even of one that does not reach that file. */
function jobGround(scene) {
  if (scene.solved) return scene.solved.drawing.ground;
  const { terrain } = scene.editor.problem;
  const files = filesNamed(terrain).filter((file) => overlaps(file, scene.map.places));
  return files.length ? { terrain, step: Math.min(...files.map((file) => file.cell_size)) } : null;
}

/**
 * With the problem's radios, or else `preset`. `radios` overrides fields of that link budget.
 * @param {Scene} scene
 * @param {Fields[]} pairs
 * @param {{preset?: string | null, profiles?: boolean, radios?: Fields}} [how]
 */
export async function checkLinks(scene, pairs, { preset, profiles = false, radios } = {}) {
  const [problem, ground] = [problemOf(scene), jobGround(scene)];
  const link_budget = { ...(problem.link_budget ?? { preset }), ...radios };
  link_budget.profile_step ??= ground?.step;
  const bySite = ({ site, ...end }) => ({ ...end, id: site ?? end.id });
  const sent = pairs.map((pair) => ({ ...pair, from: bySite(pair.from), to: bySite(pair.to) }));
  const asked = new Set(sent.flatMap(({ from, to }) => [`${from.id}\n${to.id}`, `${to.id}\n${from.id}`]));
  const measured_links = problem.measured_links?.filter(({ from, to }) => asked.has(`${from}\n${to}`));
  const terrain = problem.terrain === "auto" ? (ground?.terrain ?? "auto") : problem.terrain;
  const body = { pairs: sent, link_budget, ...groundOf(problem), terrain, measured_links, profiles };
  const report = await postJson("v1/links", body);
  for (const [row, { from, to }] of report.links.entries()) [from.id, to.id] = [pairs[row].from.id, pairs[row].to.id];
  return report;
}
