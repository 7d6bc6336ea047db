// What goes dark when one node of a plan is lost.

import { checkLinks, endOf, gridOf, markersOf } from "../links/check.js";
import { isAtWork } from "../plan/mission.js";

const MOST_PAIRS = 20_000;
const SLACK = 2; // steps of the grid, to which positions are rounded

const spot = (figure) => gridOf(figure).join();
const lastSpot = ({ feature, to }) => feature.xy.slice(to - 2, to).join();

/** The markers of the nodes that relay in the period shown. */
export function stationsOf({ map, solved }) {
  const nodes = markersOf(map).filter(({ layer }) => ["node", "destination"].includes(layer.role));
  return nodes.filter(({ figure }) => isAtWork(solved.drawing.timeline, figure.feature.id, map.moment.period));
}

/** {nodes, sensors, isChecked}: the markers that go dark, and whether each sensor was tried against every node left. */
export async function darkWithout(lost, scene) {
  const markers = markersOf(scene.map);
  const withRole = (...roles) => markers.filter(({ layer }) => roles.includes(layer.role));
  const figures = (role) =>
    scene.map.allLayers.filter((layer) => layer.role === role).flatMap((layer) => layer.figures);
  const stations = stationsOf(scene);
  const cutOff = cutOffBy(lost, stations, figures("trunk"), scene.solved.result.metrics);
  const isLost = ({ figure }) => figure.feature === lost.figure.feature;
  const left = stations.filter((station) => !isLost(station) && !cutOff.includes(station));
  const idsOf = (list) => new Set(list.map(({ figure }) => figure.feature.id));
  const [darkIds, leftIds] = [idsOf([lost, ...cutOff]), idsOf(left)];

  if (withRole("sensor").every(({ figure }) => figure.feature.hears)) {
    const isDark = ({ figure }) => !figure.feature.hears.some((id) => leftIds.has(id));
    return { nodes: cutOff, sensors: withRole("sensor").filter(isDark), isChecked: true };
  }

  const links = Map.groupBy(figures("link"), spot);
  const ranges = figures("range").filter(({ feature }) => feature.radius);
  const servers = ({ figure }) => {
    const [x, y] = gridOf(figure);
    const covers = (range) => Math.hypot(gridOf(range)[0] - x, gridOf(range)[1] - y) <= range.feature.radius + SLACK;
    const own = [figure, ...(links.get(spot(figure)) ?? [])].map(({ feature }) => feature.group);
    return [...own, ...ranges.filter(covers).map(({ feature }) => feature.id)];
  };
  const sensors = withRole("sensor").filter((sensor) => {
    const ids = servers(sensor);
    return ids.some((id) => darkIds.has(id)) && !ids.some((id) => leftIds.has(id));
  });
  const isForwarded = figures("link").some(({ feature }) => feature.to_sensor);
  const pairs = sensors.length * left.length;
  if (!scene.solved.problem.link_budget || !pairs || pairs > MOST_PAIRS) {
    return { nodes: cutOff, sensors, isChecked: !pairs || (ranges.length > 0 && !isForwarded) };
  }
  const report = await checkLinks(
    scene,
    sensors.flatMap((sensor) => left.map((node) => ({ from: endOf(scene, node), to: endOf(scene, sensor) }))),
  );
  const hearsNone = (_, row) =>
    !report.links.slice(row * left.length, (row + 1) * left.length).some((link) => link.holds);
  return { nodes: cutOff, sensors: sensors.filter(hearsNone), isChecked: !isForwarded };
}

/** The two ends of each link and trunk in view that ends at one of these markers. */
export function linksAt(markers, map) {
  const spots = new Set(markers.map(({ figure }) => spot(figure)));
  return map.layers
    .filter(({ role }) => role === "link" || role === "trunk")
    .flatMap(({ figures }) => figures.filter((figure) => spots.has(spot(figure)) || spots.has(lastSpot(figure))))
    .map((figure) => [gridOf(figure), figure.feature.xy.slice(figure.to - 2, figure.to)]);
}

/** By the plan's own metrics where they list them all, since a map leaves out weak spare trunks; or else by its trunks. */
function cutOffBy(lost, stations, trunks, metrics) {
  const stated = metrics.nodes?.find?.(({ id }) => id === lost.figure.feature.id);
  if (stated?.loss_cuts_off && stated.loss_cuts_off.length === stated.loss_nodes && lost.layer.role === "node") {
    return stations.filter(({ figure }) => stated.loss_cuts_off.includes(figure.feature.id));
  }
  const ways = Map.groupBy(
    trunks.flatMap((trunk) => [
      [spot(trunk), lastSpot(trunk)],
      [lastSpot(trunk), spot(trunk)],
    ]),
    ([from]) => from,
  );
  const reachedWithout = (gone) => {
    const bases = stations.filter(({ layer }) => layer.role === "destination").map(({ figure }) => spot(figure));
    const reached = new Set(bases.filter((base) => base !== gone));
    for (const here of reached) for (const [, next] of ways.get(here) ?? []) if (next !== gone) reached.add(next);
    return reached;
  };
  const [before, after] = [reachedWithout(null), reachedWithout(spot(lost.figure))];
  return stations.filter(
    ({ figure }) => figure.feature !== lost.figure.feature && before.has(spot(figure)) && !after.has(spot(figure)),
  );
}
