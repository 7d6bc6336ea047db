// The map in one period, and between two.

/** Each layer with `figures`: the features present, as {feature, frame, from, to}, the last two indexing its `xy`. */
export function layersAt(layers, period) {
  return layers.map((layer) => {
    const figures = [];
    for (const feature of layer.features) {
      const { periods, changes, xy } = feature;
      if (periods && (period < periods[0] || period >= periods[1])) continue;
      const frame = changes ? lastAtOrBefore(changes, period) : 0;
      const length = xy.length / (changes?.length ?? 1);
      figures.push({ feature, frame, from: frame * length, to: (frame + 1) * length });
    }
    return { ...layer, figures };
  });
}

const SAME_PLACE = 1000; // steps of the grid, which is ten million across
const NODE_ROLES = ["node", "destination", "range"];

const keyOf = (isNode, id) => `${isNode ? "node" : "sensor"} ${id}`;
const placeOf = ({ feature, from }) => feature.xy.slice(from, from + 2);
const mixed = (from, to, share) => from.map((value, axis) => value + share * (to[axis] - value));

/** Where each point of a period's layers stands, for `layersBetween`. */
export function placesIn(layers) {
  const places = new Map();
  for (const { role, figures } of layers.filter(({ role }) => role !== "site" && role !== "range")) {
    for (const figure of figures) {
      if (figure.feature.kind === "point")
        places.set(keyOf(NODE_ROLES.includes(role), figure.feature.id), placeOf(figure));
    }
  }
  return places;
}

/**
 * The layers of a period at a `moment` before the next. Points go straight from their `places` to the `next`, or along
 * their `ways`. Links follow their ends, and a vehicle that has left its place has none.
 */
export function layersBetween(layers, moment, { places, next, ways }) {
  const [now, gone] = [new Map(), new Set()];
  for (const [key, from] of places) now.set(key, mixed(from, next.get(key) ?? from, moment % 1));
  for (const [id, way] of ways) {
    const [key, place] = [keyOf(true, id), along(way, moment)];
    now.set(key, place);
    if (places.get(key)?.some((value, axis) => Math.abs(value - place[axis]) > SAME_PLACE)) gone.add(key);
  }
  const moved = ({ role, style }, figure) => {
    const { feature } = figure;
    if (feature.ends) {
      const keys = [keyOf(role === "trunk", feature.ends[0]), keyOf(!feature.to_sensor, feature.ends[1])];
      if (keys.some((key) => gone.has(key))) return [];
      const xy = keys.flatMap((key) => now.get(key) ?? []);
      return xy.length === 4 ? { feature: { ...feature, xy }, frame: 0, from: 0, to: 4 } : figure;
    }
    const place =
      (feature.kind === "point" || feature.kind === "circle") &&
      role !== "site" &&
      now.get(keyOf(NODE_ROLES.includes(role), feature.id));
    if (!place) return figure;
    const xy = [...(style.trail ? feature.xy.slice(0, figure.to) : []), ...place];
    return { feature: { ...feature, xy }, frame: figure.frame + 1, from: xy.length - 2, to: xy.length };
  };
  return layers.map((layer) => ({ ...layer, figures: layer.figures.flatMap((figure) => moved(layer, figure)) }));
}

function along({ times, places }, moment) {
  const row = lastAtOrBefore(times, moment);
  const isUnderWay = moment > times[row] && row + 1 < times.length;
  return isUnderWay
    ? mixed(places[row], places[row + 1], (moment - times[row]) / (times[row + 1] - times[row]))
    : places[row];
}

function lastAtOrBefore(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
