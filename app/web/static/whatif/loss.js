// What goes dark when one node of a plan is lost.

import { checkLinks, endOf, gridOf, markersOf } from "../links/check.js";
import { isAtWork } from "../plan/mission.js";

const MOST_PAIRS = 20_000;
const SLACK = 2; // steps of the grid, to which positions are rounded

const spot = (figure) => gridOf(figure).join();
const idOf = ({ figure }) => figure.feature.id;
const lastSpot = ({ feature, to }) => feature.xy.slice(to - 2, to).join();

/** The markers of the nodes that relay in the period shown. */
export function stationsOf({ map, solved }) {
  const nodes = markersOf(map).filter(({ layer }) => ["node", "destination"].includes(layer.role));
  return nodes.filter(({ figure }) => isAtWork(solved.drawing.timeline, figure.feature.id, map.moment.period));
}

/**
 * {nodes, sensors, isSure, isChecked}: the markers that go dark, whether those nodes were tried for other trunks, and
 * whether each sensor was tried against every node left.
 */
export async function darkWithout(lost, scene) {
  const markers = markersOf(scene.map);
  const withRole = (...roles) => markers.filter(({ layer }) => roles.includes(layer.role));
  const figures = (role) =>
    scene.map.allLayers.filter((layer) => layer.role === role).flatMap((layer) => layer.figures);
  const stations = stationsOf(scene);
  const { cutOff, idle, isSure } = await cutOffBy(lost, stations, figures("trunk"), scene);
  const isLost = ({ figure }) => figure.feature === lost.figure.feature;
  const left = stations.filter((station) => !isLost(station) && !cutOff.includes(station) && !idle.includes(station));
  const idsOf = (list) => new Set(list.map(idOf));
  const [darkIds, leftIds] = [idsOf([lost, ...cutOff]), idsOf(left)];

  if (withRole("sensor").every(({ figure }) => figure.feature.hears)) {
    const isDark = ({ figure }) => !figure.feature.hears.some((id) => leftIds.has(id));
    return { nodes: cutOff, sensors: withRole("sensor").filter(isDark), isSure, isChecked: isSure };
  }

  const links = Map.groupBy(figures("link"), spot);
  const ranges = figures("range").filter(({ feature }) => feature.radius);
  const linkFrom = new Map(figures("link").map(({ feature }) => [feature.ends?.[0], feature]));
  /** Of a sensor that others forward for, the node at the end of that way. */
  const nodeOf = (id) => linkFrom.get(id)?.group ?? (linkFrom.get(id)?.to_sensor && nodeOf(linkFrom.get(id).ends[1]));
  const servers = ({ figure }) => {
    const [x, y] = gridOf(figure);
    const covers = (range) => Math.hypot(gridOf(range)[0] - x, gridOf(range)[1] - y) <= range.feature.radius + SLACK;
    const own = [figure, ...(links.get(spot(figure)) ?? [])].map(({ feature }) => feature.group);
    return [...own, nodeOf(figure.feature.id), ...ranges.filter(covers).map(({ feature }) => feature.id)];
  };
  const sensors = withRole("sensor").filter((sensor) => {
    const ids = servers(sensor);
    return ids.some((id) => darkIds.has(id)) && !ids.some((id) => leftIds.has(id));
  });
  const isForwarded = scene.solved.problem.sensors_relay || figures("link").some(({ feature }) => feature.to_sensor);
  const pairs = sensors.length * left.length;
  if (!scene.solved.problem.link_budget || !pairs || pairs > MOST_PAIRS) {
    return { nodes: cutOff, sensors, isSure, isChecked: isSure && (!pairs || (ranges.length > 0 && !isForwarded)) };
  }
  const report = await checkLinks(
    scene,
    sensors.flatMap((sensor) => left.map((node) => ({ from: endOf(scene, node), to: endOf(scene, sensor) }))),
  );
  const hearsNone = (_, row) =>
    !report.links.slice(row * left.length, (row + 1) * left.length).some((link) => link.holds);
  return { nodes: cutOff, sensors: sensors.filter(hearsNone), isSure, isChecked: isSure && !isForwarded };
}

/** The two ends of each link and trunk in view that ends at one of these markers. */
export function linksAt(markers, map) {
  const [spots, ids] = [new Set(markers.map(({ figure }) => spot(figure))), new Set(markers.map(idOf))];
  const isAt = (role, figure) =>
    figure.feature.ends
      ? figure.feature.ends.slice(role === "trunk" ? 0 : 1).some((id) => ids.has(id))
      : spots.has(spot(figure)) || spots.has(lastSpot(figure));
  return map.layers
    .filter(({ role }) => role === "link" || role === "trunk")
    .flatMap(({ role, figures }) => figures.filter((figure) => isAt(role, figure)))
    .map((figure) => [gridOf(figure), figure.feature.xy.slice(figure.to - 2, figure.to)]);
}

/**
 * {cutOff, idle, isSure}: the nodes that lose their route, and those that had none. By the metrics where they
 * list them all; or else by its trunks, and since a map leaves out spare ones, by trying for others.
 */
async function cutOffBy(lost, stations, trunks, scene) {
  const { problem, result, drawing } = scene.solved;
  const stated = result.metrics.nodes?.find?.(({ id }) => id === idOf(lost));
  if (stated?.loss_cuts_off && stated.loss_cuts_off.length === stated.loss_nodes && lost.layer.role === "node") {
    return { cutOff: stations.filter((one) => stated.loss_cuts_off.includes(idOf(one))), idle: [], isSure: true };
  }
  // By id, since a vehicle at home stands on its base.
  const at = (place) => stations.filter(({ figure }) => spot(figure) === place).map(idOf)[0];
  const joined = trunks.map((trunk) => trunk.feature.ends ?? [at(spot(trunk)), at(lastSpot(trunk))]);
  const roots = stations.filter(
    ({ layer, figure }) => layer.role === "destination" || figure.feature.details?.hops === 0,
  );
  const reachedWithout = (gone) => {
    const ways = Map.groupBy([...joined, ...joined.map((ends) => ends.toReversed())], ([from]) => from);
    const reached = new Set(roots.map(idOf).filter((id) => id !== gone));
    for (const here of reached) for (const [, next] of ways.get(here) ?? []) if (next !== gone) reached.add(next);
    return reached;
  };
  const before = reachedWithout(null);
  const others = stations.filter((one) => before.has(idOf(one)) && idOf(one) !== idOf(lost));
  const stranded = () => {
    const after = reachedWithout(idOf(lost));
    return others.filter((one) => !after.has(idOf(one)));
  };
  const idle = drawing.timeline ? stations.filter((one) => !before.has(idOf(one))) : [];
  const doubted = stranded();
  const size = doubted.length * others.length;
  if (!size || !problem.link_budget || problem.max_hops != null || size > MOST_PAIRS) {
    return { cutOff: doubted, idle, isSure: !size || others.length === 1 };
  }
  const pairs = doubted.flatMap((one) => others.filter((other) => other !== one).map((other) => [one, other]));
  const asked = pairs.map(([from, to]) => ({
    from: endOf(scene, from, "trunk"),
    to: endOf(scene, to, "trunk"),
    kind: "trunk",
  }));
  const { links } = asked.length ? await checkLinks(scene, asked) : { links: [] };
  joined.push(...pairs.filter((_, row) => links[row].holds).map((pair) => pair.map(idOf)));
  return { cutOff: stranded(), idle, isSure: true };
}
