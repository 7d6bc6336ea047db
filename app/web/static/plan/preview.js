// A problem before it is solved, in the `drawing` format, so that a misread file is seen at once.

import { polygonsOf } from "../edit/areas.js";
import { labelOf } from "../words.js";
import { Frame, middleOf } from "./frame.js";
import { placeOfReference } from "./mgrs.js";

const GRID = 1e7;
const MOST_FIXES = 20_000;
const LEAST_METRES = 200;
const SYMBOLS = [
  "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z",
  "M0-1.25L1.25 0L0 1.25L-1.25 0z",
  "M0-1.3L.35-.48L1.24-.4L.57.19L.76 1.05L0 .6L-.76 1.05L-.57.19L-1.24-.4L-.35-.48z",
];
const COLOURS = ["#475569", "#d18b00", "#8a55c9"];
const AREA_COLOURS = ["#2563a8", "#a3364a"];

/** {id, at, geographic, moving} for each point, in any form that the API takes. One with no position has no `at`. */
export function placesOf(points) {
  const list = points?.features ?? points;
  return Array.isArray(list) ? list.map(placeOf) : [];
}

function placeOf(point, row) {
  const fields = point?.properties ?? point;
  const fix = point?.track?.[0] ?? point ?? {};
  const reference = [fix, fix.mgrs].find((value) => typeof value === "string");
  const geographic = Boolean(fix.geometry || reference) || fix.lat != null;
  const stated = reference ? placeOfReference(reference) : geographic ? [fix.lon, fix.lat] : [fix.x, fix.y];
  const at = Array.isArray(fix) ? fix : (fix.geometry?.coordinates ?? stated);
  const isPlaced = Number.isFinite(at[0]) && Number.isFinite(at[1]);
  const moving = Boolean(fields?.track || fields?.velocity);
  return { id: fields?.id ?? point?.id, row, at: isPlaced ? at : undefined, geographic, moving };
}

/**
 * `lists` and `areas` hold {name, value} for each such field of the problem. With no point, the map shows the areas,
 * or else the lon/lat pairs in `otherwise`. `roads` are lists of places. Null when there is nothing to show.
 */
export function previewOf(lists, areas, otherwise = [], roads = []) {
  const read = lists.map(({ name, value }, index) => ({ name, index, places: placesOf(value).filter(({ at }) => at) }));
  const corners = [...areas.flatMap(({ value }) => polygonsOf(value).flat(2)), ...roads.flat()];
  const onGlobe = corners.every(([lon, lat]) => Math.abs(lon) <= 360 && Math.abs(lat) <= 90);
  const geographic = read.flatMap(({ places }) => places)[0]?.geographic ?? onGlobe;
  const kept = read.filter(({ places }) => places.length && places[0].geographic === geographic);
  const routes = routesOf(lists).filter((route) => route.geographic === geographic);
  const given = [
    ...routes.flatMap(({ line }) => line),
    ...corners,
    ...kept.flatMap(({ places }) => places.map(({ at }) => at)),
  ];
  if (!given.length && !otherwise.length) return null;
  const map = mapAround(given.length ? given : otherwise, geographic);
  const frame = new Frame(map);

  const layers = kept.map(({ name, index, places }) => {
    const colour = COLOURS[index % COLOURS.length];
    const feature = ({ id, at, row }) => ({
      id: `${id ?? ""}`,
      kind: "point",
      colour,
      xy: frame.toGrid(at),
      places: [at],
      source: { name, row },
    });
    const style = { path: SYMBOLS[index % SYMBOLS.length], size: places.length > 50 ? 3.2 : 6 + index };
    return { title: labelOf(name), role: index ? "site" : "sensor", named: true, style, features: places.map(feature) };
  });
  const lineLayer = (title, colour, width, lines) => {
    const feature = ({ id, line, source }) => ({
      id,
      kind: "line",
      colour,
      xy: line.flatMap((at) => frame.toGrid(at)),
      source,
    });
    return lines.length ? [{ title, role: "path", style: { width, opacity: 1 }, features: lines.map(feature) }] : [];
  };
  layers.push(
    ...lineLayer("Routes", "#0b7285", 1.5, routes),
    ...lineLayer(
      "Roads",
      "#8a5a2b",
      2.5,
      roads.map((road) => ({ id: "", line: road, source: { road } })),
    ),
  );
  const notes = given.length ? ["The problem as given; there is no plan here yet."] : [];
  return {
    times: [],
    map: { ...map, notes, places: given, layers: [...areaLayers(areas, frame), ...layers.reverse()] },
  };
}

/** The ways of the points that have tracks; none if they are too many to draw at every edit. */
function routesOf(lists) {
  const rowsIn = ({ name, value }) =>
    Array.isArray(value) ? value.map((point, row) => ({ point, source: { name, row } })) : [];
  const tracked = lists.flatMap(rowsIn).filter(({ point }) => Array.isArray(point?.track) && point.track.length > 1);
  if (tracked.reduce((total, { point }) => total + point.track.length, 0) > MOST_FIXES) return [];
  return tracked.flatMap(({ point, source }) => {
    const fixes = placesOf(point.track);
    const line = fixes.map(({ at }) => at);
    return line.every(Boolean) ? { id: `${point.id ?? ""}`, line, source, geographic: fixes[0].geographic } : [];
  });
}

export function areaLayers(areas, frame) {
  const layers = areas.map(({ name, value }, index) => {
    const features = polygonsOf(value).map((rings, row) => {
      const [xy, ...holes] = rings.map((ring) => ring.flatMap((corner) => frame.toGrid(corner)));
      const colour = AREA_COLOURS[index % AREA_COLOURS.length];
      return { id: "", kind: "polygon", colour, xy, holes, source: { name, row } };
    });
    return {
      title: labelOf(name),
      role: "area",
      style: { width: 1.5, opacity: 0.9, fill: 0.07, dashed: true },
      features,
    };
  });
  return layers.filter(({ features }) => features.length);
}

function mapAround(places, geographic) {
  const centre = geographic ? middleOf(places) : places[0].slice(0, 2);
  const { project } = new Frame({ geographic, centre, unit: 1, centre_xy: [0, 0] });
  const flat = places.map(project);
  const extreme = (pick, axis) => flat.reduce((best, xy) => pick(best, xy[axis]), flat[0][axis]);
  const [west, south, east, north] = [Math.min, Math.max].flatMap((pick) => [extreme(pick, 0), extreme(pick, 1)]);
  const unit = (Math.max(east - west, north - south, geographic ? LEAST_METRES : 0) || 1) / GRID;
  const [right, top] = [east - west, north - south].map((side) => Math.max(side / 2 / unit, GRID / 20));
  const offset = [-(west + east) / 2 / unit, -(south + north) / 2 / unit];
  return { geographic, unit, centre, centre_xy: offset, bounds: [-right, -top, right, top] };
}
