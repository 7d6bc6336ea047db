// Asking the service about links between things on the map.

import { postJson } from "../api.js";
import { fieldsOf, rowsOf } from "../edit/points.js";

/** @import { Scene } from "../scene.js" */
/** @import { Fields } from "../types.js" */

const SAME_PLACE = 2e-6; // degrees
const OWN_ANTENNA = ["surroundings", "gain_dbi", "loss_db", "power_dbm", "sensitivity_dbm"];

export const isNode = ({ role }) => ["node", "destination", "site"].includes(role);
export const gridOf = ({ feature, from }) => feature.xy.slice(from, from + 2);

/** Each point on the map, hidden ones too, as {layer, figure}. */
export const markersOf = (map) =>
  map.allLayers.flatMap((layer) =>
    layer.figures.filter(({ feature }) => feature.kind === "point").map((figure) => ({ layer, figure })),
  );

export const problemOf = (scene) => scene.solved?.problem ?? scene.editor.problem;

/** Gives a function from a marker to a link's end, with the antenna that the problem gives that point. */
export function endsIn(scene) {
  const [problem, lists] = [problemOf(scene), scene.editor.pointLists()];
  const pointsIn = ({ name, single }) => (single ? [problem[name] ?? {}] : rowsOf(problem[name])).map(fieldsOf);
  const hasOwn = (point) => ["antenna_height", ...OWN_ANTENNA].some((name) => point[name] != null);
  const [sensors, ...others] = lists.map((list) => pointsIn(list).filter(hasOwn));
  const nodes = [...others.flat(), ...(problem.sites || problem.site_area ? [] : sensors)];
  return ({ layer, figure }) => {
    const [lon, lat, alt] = figure.feature.places?.[figure.frame] ?? scene.map.frame.toPlace(gridOf(figure));
    const isHere = (point) => Math.abs(point.lon - lon) < SAME_PLACE && Math.abs(point.lat - lat) < SAME_PLACE;
    const { id } = figure.feature;
    const points = isNode(layer) ? nodes : sensors;
    const own = points.find((point) => point.id != null && String(point.id) === id) ?? points.find(isHere);
    const end = { id: id || undefined, lat, lon, ...Object.fromEntries(OWN_ANTENNA.map((name) => [name, own?.[name]])) };
    end.type = figure.feature.details?.type;
    const height = figure.feature.changing?.antenna_height?.[figure.frame] ?? figure.feature.details?.antenna_height;
    if (height != null) return { ...end, antenna_height: height };
    // A drawing has 0 for a height that was not given.
    return { ...end, alt: alt || undefined, antenna_height: own?.antenna_height };
  };
}

/** A node's `type` gives what its site does not: the service knows no types, only each end's own antenna. */
function withTypes({ node_types: types, link_budget: budget }, pair) {
  const followed = (name) =>
    !budget?.trunk || (["power_dbm", "sensitivity_dbm"].includes(name) && budget.trunk[name] == null);
  const equipped = ({ type: id, ...end }) => {
    const type = types?.find((one) => String(one.id) === id);
    for (const name of type ? OWN_ANTENNA : []) {
      const radio = type.radio?.[name];
      end[name] ??= pair.kind === "trunk" ? (type.trunk?.[name] ?? (followed(name) ? radio : undefined)) : radio;
    }
    return end;
  };
  return { ...pair, from: equipped(pair.from), to: equipped(pair.to) };
}

/**
 * With the problem's radios, or else `preset`.
 * @param {Scene} scene
 * @param {Fields[]} pairs
 * @param {{preset?: string | null, profiles?: boolean}} [how]
 */
export function checkLinks(scene, pairs, { preset, profiles = false } = {}) {
  const { link_budget = { preset }, terrain, outside_terrain, water_level, land_cover, measured_links: tried } = problemOf(scene);
  const asked = new Set(pairs.flatMap(({ from, to }) => [`${from.id}\n${to.id}`, `${to.id}\n${from.id}`]));
  const measured_links = tried?.filter(({ from, to }) => asked.has(`${from}\n${to}`));
  pairs = pairs.map((pair) => withTypes(problemOf(scene), pair));
  return postJson("v1/links", { pairs, link_budget, terrain, outside_terrain, water_level, land_cover, measured_links, profiles });
}
