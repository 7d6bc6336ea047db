// The map: a picture that pans and zooms, with its legend, scale, time slider and details on hover.

import { byId, fill, freshContext, oncePerFrame } from "../dom.js";
import { showTooltip, hideTooltip } from "../tooltip.js";
import { ZOOM_STEP, listenForGestures } from "./gestures.js";
import { describeHit, hitsAt } from "./hits.js";
import { showCounts, showLegend, showScale } from "./legend.js";
import { layersAt } from "./moment.js";
import { paint, paintHighlight } from "./paint.js";
import { Timeline } from "./timeline.js";
import { Viewport } from "./viewport.js";

/** With more figures than this, a gesture slides the last picture, and the map is painted afresh once it rests. */
const MOST_PAINTED_LIVE = 2000;
const REST_MILLISECONDS = 120;

export class MapView {
  #map = null;
  #layers = [];
  #hidden = new Set();
  #view = new Viewport();
  #paintedView = null;
  #resting = 0;
  #isHighlighting = false;
  #refresh = oncePerFrame(() => this.#paintPeriod());
  #follow = oncePerFrame(() => this.#followView());
  #timeline = new Timeline(this.#refresh);
  hover = oncePerFrame((event, x, y) => this.#hover(event, x, y));

  constructor() {
    listenForGestures(byId("map"), this);
    byId("zoom-in").onclick = () => this.zoom(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.zoom(1 / ZOOM_STEP);
    byId("zoom-fit").onclick = () => this.fit();
    new ResizeObserver(() => this.#map && this.#paintPeriod()).observe(byId("map"));
  }

  forget() {
    this.#view.moved = false;
    this.#hidden.clear();
    this.#timeline.rewind();
  }

  show(map, times) {
    this.#map = map;
    this.#timeline.show(times);
    showLegend(map.layers, this.#hidden, this.#refresh);
    fill(byId("map-notes"), map.notes.join(" "));
    this.#paintPeriod();
  }

  pan(right, down) {
    this.#view.pan(right, down);
    this.#follow();
  }

  zoom(factor, x, y) {
    this.#view.zoom(factor, x, y);
    this.#follow();
  }

  fit() {
    this.#view.moved = false;
    this.#refresh();
  }

  #paintPeriod() {
    const layers = layersAt(this.#map.layers, this.#timeline.period);
    showCounts(layers);
    this.#layers = layers.filter((layer) => !this.#hidden.has(layer.title));
    Object.assign(this.#view, { width: byId("map").clientWidth, height: byId("map").clientHeight });
    if (!this.#view.moved) this.#view.fit(this.#map.bounds);
    this.#hover(null);
    this.#paint();
  }

  #paint() {
    clearTimeout(this.#resting);
    byId("picture").style.transform = "";
    paint(freshContext(byId("picture")), this.#layers, this.#view);
    showScale(this.#map.unit / this.#view.scale, this.#map.geographic);
    this.#paintedView = { ...this.#view };
  }

  #followView() {
    this.#hover(null);
    if (this.#layers.reduce((total, layer) => total + layer.figures.length, 0) <= MOST_PAINTED_LIVE) {
      return this.#paint();
    }
    const [now, then] = [this.#view, this.#paintedView];
    const growth = now.scale / then.scale;
    const shift = `${now.left - then.left * growth}px, ${now.top - then.top * growth}px`;
    byId("picture").style.transform = `translate(${shift}) scale(${growth})`;
    showScale(this.#map.unit / now.scale, this.#map.geographic);
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.#paint(), REST_MILLISECONDS);
  }

  #hover(event, x, y) {
    const hits = event ? hitsAt(this.#layers, this.#view, x, y) : [];
    if (!hits.length && !this.#isHighlighting) return;
    this.#isHighlighting = hits.length > 0;
    paintHighlight(freshContext(byId("highlight")), hits, this.#view);
    if (event)
      showTooltip(
        hits.map((hit) => describeHit(hit, this.#map)),
        event,
      );
    else hideTooltip();
  }
}
