// The points of a problem before it is solved, in the `drawing` format, so that a misread file is seen at once.

import { labelOf } from "../words.js";

const GRID = 1e7;
const EARTH_RADIUS = 6_371_009;
const DOT = "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z";
const DIAMOND = "M0-1.25L1.25 0L0 1.25L-1.25 0z";
const COLOURS = ["#475569", "#d18b00", "#8a55c9"];

/** {id, at, geographic, moving} for each point, in any form that the API takes. One with no position has no `at`. */
export function placesOf(points) {
  const list = points?.features ?? points;
  return Array.isArray(list) ? list.map(placeOf) : [];
}

function placeOf(point) {
  const fields = point?.properties ?? point;
  const fix = point?.track?.[0] ?? point ?? {};
  const geographic = Boolean(fix.geometry) || fix.lat != null;
  const at = Array.isArray(fix)
    ? fix
    : (fix.geometry?.coordinates ?? (geographic ? [fix.lon, fix.lat] : [fix.x, fix.y]));
  const isPlaced = Number.isFinite(at[0]) && Number.isFinite(at[1]);
  const moving = Boolean(fields?.track || fields?.velocity);
  return { id: fields?.id ?? point?.id, at: isPlaced ? at : undefined, geographic, moving };
}

/** `lists` holds [name, points]. Null when there is nothing to show. */
export function previewOf(lists) {
  const read = lists.map(([name, points]) => [name, placesOf(points).filter((place) => place.at)]);
  const geographic = read.flatMap(([, places]) => places)[0]?.geographic;
  const kept = read.filter(([, places]) => places.length && places[0].geographic === geographic);
  const all = kept.flatMap(([, places]) => places);
  if (!all.length) return null;
  const project = geographic ? projectionAbout(all.map(({ at }) => at)) : ([x, y]) => [x, y];
  for (const place of all) place.flat = project(place.at);
  const extreme = (pick, axis) => all.reduce((best, { flat }) => pick(best, flat[axis]), all[0].flat[axis]);
  const [west, south, east, north] = [Math.min, Math.max].flatMap((pick) => [extreme(pick, 0), extreme(pick, 1)]);
  const unit = (Math.max(east - west, north - south) || 1) / GRID;
  const onGrid = ([x, y]) => [(x - (west + east) / 2) / unit, (y - (south + north) / 2) / unit];
  const [right, top] = onGrid([east, north]).map((half) => Math.max(half, GRID / 20));

  const layers = kept.map(([name, places], index) => {
    const colour = COLOURS[index % COLOURS.length];
    const feature = ({ id, at, flat }) => ({
      id: `${id ?? ""}`,
      kind: "point",
      colour,
      xy: onGrid(flat),
      places: [at],
    });
    const style = { path: index ? DIAMOND : DOT, size: places.length > 10 ? 3.2 : 6 };
    return { title: labelOf(name), role: "sensor", style, features: places.map(feature) };
  });
  const notes = ["The problem's points as given; there is no plan here yet."];
  return { times: [], map: { geographic, unit, bounds: [-right, -top, right, top], notes, layers: layers.reverse() } };
}

/** The azimuthal equidistant projection of a sphere, in metres about the mean of the lon/lat pairs. */
function projectionAbout(positions) {
  const { sin, cos, atan2, hypot } = Math;
  const radians = (position) => position.slice(0, 2).map((degrees) => (degrees * Math.PI) / 180);
  const sum = (term) => positions.reduce((total, position) => total + term(...radians(position)), 0);
  const [x, y, z] = [
    sum((lon, lat) => cos(lat) * cos(lon)),
    sum((lon, lat) => cos(lat) * sin(lon)),
    sum((_, lat) => sin(lat)),
  ];
  const [centreLon, centreLat] = [atan2(y, x), atan2(z, hypot(x, y))];
  return (position) => {
    const [lon, lat] = radians(position);
    const east = cos(lat) * sin(lon - centreLon);
    const north = cos(centreLat) * sin(lat) - sin(centreLat) * cos(lat) * cos(lon - centreLon);
    const up = sin(centreLat) * sin(lat) + cos(centreLat) * cos(lat) * cos(lon - centreLon);
    const aside = hypot(east, north);
    const stretch = aside && (EARTH_RADIUS * atan2(aside, up)) / aside;
    return [east * stretch, north * stretch];
  };
}
