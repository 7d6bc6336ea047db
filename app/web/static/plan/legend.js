// The legend, which also shows and hides layers; and the scale bar.

import { byId, fill, make, present } from "../dom.js";
import { number, roundLength } from "../words.js";
import { paint } from "./paint.js";
import { Viewport } from "./viewport.js";

const SWATCH = 22;
const SAMPLES = {
  point: { xy: [11, -11] },
  circle: { xy: [11, -11], radius: 9 },
  line: { xy: [1, -11, 21, -11] },
  polygon: { xy: [2, -4, 20, -4, 20, -18, 2, -18] },
};
const LONGEST_BAR = 140;

/** `hidden` is the set of hidden titles, which ticking a box changes. */
export function showLegend(layers, hidden, onToggle) {
  const entry = (layer) => {
    const onchange = ({ target }) => {
      hidden[target.checked ? "delete" : "add"](layer.title);
      onToggle();
    };
    const box = make("input", { type: "checkbox", checked: !hidden.has(layer.title), onchange });
    return make("label", { className: layer.role }, box, swatch(layer), layer.title, " ", make("span"));
  };
  fill(byId("legend"), layers.toReversed().map(entry));
}

/** How many of each layer there are in the period shown. */
export function showCounts(layers) {
  const counts = byId("legend").querySelectorAll("span");
  for (const [index, layer] of layers.toReversed().entries()) fill(counts[index], number(layer.figures.length));
}

export function showScale(bar, perPixel, geographic) {
  const length = roundLength(LONGEST_BAR * perPixel);
  const inMetres = length < 1000 ? `${number(length)} m` : `${number(length / 1000)} km`;
  const inUnits = `${number(length)} ${length === 1 ? "unit" : "units"}`;
  fill(bar, geographic ? inMetres : inUnits).style.width = `${length / perPixel}px`;
}

function swatch({ style, features: [{ kind, colour }] }) {
  const canvas = make("canvas", { width: SWATCH * devicePixelRatio, height: SWATCH * devicePixelRatio });
  const context = present(canvas.getContext("2d"));
  const feature = { kind, colour, ...SAMPLES[kind] };
  context.scale(devicePixelRatio, devicePixelRatio);
  const view = Object.assign(new Viewport(), { width: SWATCH, height: SWATCH });
  paint(context, [{ style, figures: [{ feature, from: 0, to: feature.xy.length }] }], view);
  return canvas;
}
