// The map in one period.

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

function lastAtOrBefore(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
