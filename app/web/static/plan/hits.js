// What is under the pointer.

/** @import { Hit } from "../types.js" */

const TAP_RADIUS = 7; // pixels
const TIE = 1;
const MOST_HITS = 3;

/**
 * Topmost first: the nearest point and any that share its place; or else the nearest line;
 * or else the circles and regions that hold the pointer.
 */
export function hitsAt(layers, view, screenX, screenY, tapRadius = TAP_RADIUS) {
  const [x, y] = [(screenX - view.left) / view.scale, (view.top - screenY) / view.scale];
  /** @type {Record<string, Hit[]>} */
  const found = { point: [], line: [], inside: [] };
  for (const layer of layers.toReversed()) {
    for (const figure of layer.figures) {
      const { kind, xy, radius, holes = [] } = figure.feature;
      const { from, to } = figure;
      if (kind === "polygon") {
        const inHole = holes.some((hole) => encloses(hole, 0, hole.length, x, y));
        if (encloses(xy, from, to, x, y) && !inHole) found.inside.push({ layer, figure, away: Infinity });
        continue;
      }
      const distance = kind === "line" ? lineDistance(xy, from, to, x, y) : length(xy[from] - x, xy[from + 1] - y);
      const away = distance * view.scale;
      if (kind === "circle") {
        if (distance <= radius) found.inside.push({ layer, figure, away });
      } else if (away <= (kind === "point" ? Math.max(tapRadius, layer.style.size + 2) : tapRadius * 0.7)) {
        found[kind].push({ layer, figure, away });
      }
    }
  }
  const hits = [found.point, found.line, found.inside].find((list) => list.length) ?? [];
  const nearest = hits.reduce((least, { away }) => Math.min(least, away), Infinity);
  return hits.filter(({ away }) => away <= nearest + TIE).slice(0, MOST_HITS);
}

/** A hit as an entry of the tooltip. */
export function describeHit({ layer, figure: { feature, frame } }, { geographic, unit }) {
  const details = { ...feature.details };
  for (const [name, values] of Object.entries(feature.changing ?? {})) details[name] = values[frame];
  if (feature.group && feature.group !== feature.id && !Object.values(details).includes(feature.group)) {
    details.belongs_to = feature.group;
  }
  const radius = feature.radius * unit;
  if (radius && !Object.values(details).some((value) => Math.abs(value / radius - 1) < 1e-9)) details.radius = radius;
  if (feature.places) {
    const [first, second, height] = feature.places[frame];
    if (geographic) Object.assign(details, { "lat, lon": `${second.toFixed(6)}, ${first.toFixed(6)}`, alt: height });
    else details.position = feature.places[frame].map((value) => Number(Number(value).toPrecision(9))).join(", ");
  }
  return { name: feature.id, kind: layer.title, details };
}

const length = (x, y) => Math.sqrt(x * x + y * y);

function lineDistance(xy, from, to, x, y) {
  let least = Infinity;
  for (let index = from; index + 2 < to; index += 2) {
    const alongX = xy[index + 2] - xy[index];
    const alongY = xy[index + 3] - xy[index + 1];
    const offX = x - xy[index];
    const offY = y - xy[index + 1];
    const share = Math.min(Math.max((offX * alongX + offY * alongY) / (alongX ** 2 + alongY ** 2 || 1), 0), 1);
    least = Math.min(least, length(offX - share * alongX, offY - share * alongY));
  }
  return least;
}

/** Counts the edges that a ray to the east crosses. */
export function encloses(xy, from, to, x, y) {
  let inside = false;
  for (let index = from, before = to - 2; index < to; before = index, index += 2) {
    const [x1, y1, x2, y2] = [xy[before], xy[before + 1], xy[index], xy[index + 1]];
    if (y1 > y !== y2 > y && x < x1 + ((y - y1) / (y2 - y1)) * (x2 - x1)) inside = !inside;
  }
  return inside;
}
