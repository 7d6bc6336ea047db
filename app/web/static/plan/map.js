// The map: a picture that pans and zooms, with its legend, scale, time slider and details on hover.

import { byId, fill, freshContext, oncePerFrame, present } from "../dom.js";
import { GroundView } from "../ground/view.js";
import { showTooltip, hideTooltip } from "../tooltip.js";
import { Frame, extentOf } from "./frame.js";
import { ZOOM_STEP, listenForGestures } from "./gestures.js";
import { describeHit, hitsAt } from "./hits.js";
import { showCounts, showLegend, showScale } from "./legend.js";
import { layersAt, layersBetween, placesIn } from "./moment.js";
import { paint, paintHighlight } from "./paint.js";
import { Timeline } from "./timeline.js";
import { Viewport } from "./viewport.js";

/** @import { Tools } from "../edit/tools.js" */
/** @import { DrawnMap, Position } from "../types.js" */

/** With more figures than this, or over ground, a gesture slides the last picture, to be painted afresh at rest. */
const MOST_PAINTED_LIVE = 2000;
const REST_MILLISECONDS = 120;
/** By role. A larger layer would blot out the relief, so it starts hidden. */
const MOST_OVER_RELIEF = { site: 200, link: 2000 };
const WIDEST_METRES_PER_PIXEL = 12_000;
const METRES_PER_PIXEL_ON_ARRIVAL = 50;

export class MapView {
  /** @type {Frame | null} Null while no map is shown. */
  frame = null;
  /** Those of the period shown, with and without the hidden ones. */
  allLayers = [];
  layers = [];
  /** @type {Tools | null} */
  tools = null;
  /** @type {DrawnMap | null} */
  #map = null;
  #hits = [];
  #hidden = new Set();
  /** Titles of the layers that began hidden, and are now the user's to show. */
  #offered = new Set();
  #view = new Viewport();
  #paintedView = { ...this.#view };
  #resting = 0;
  #refresh = oncePerFrame(() => this.#paintPeriod());
  #follow = oncePerFrame(() => this.#followView());
  #timeline = new Timeline((isAnother) => this.#followTime(isAnother));
  /** By id, the times and the places on the grid of each vehicle's true path. */
  #ways = new Map();
  /** @type {{places: Map<string, Position>, next: Map<string, Position>} | null} Made when play first needs them. */
  #between = null;
  hover = oncePerFrame((event, x, y) => this.#hover(event, x, y));

  constructor(basemap) {
    this.ground = new GroundView(this, basemap);
    listenForGestures(byId("map"), this);
    byId("zoom-in").onclick = () => this.zoom(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.zoom(1 / ZOOM_STEP);
    byId("zoom-fit").onclick = () => this.fit();
    new ResizeObserver(() => this.#map && this.#paintPeriod()).observe(byId("map"));
  }

  forget() {
    this.#view.moved = false;
    this.#hidden.clear();
    this.#offered.clear();
    this.#timeline.rewind();
    this.ground.describe(null);
  }

  /**
   * Each map has a grid of its own, so a view that is kept is carried over by its middle and its scale.
   * @param {DrawnMap} map
   * @param {(number | string)[]} times
   * @param {{keepView?: boolean, middle?: Position}} [how]
   */
  show(map, times, { keepView = false, middle } = {}) {
    const isKept = (keepView || this.#view.moved) && this.frame?.geographic === map.geographic;
    const kept = isKept && {
      middle: middle ?? this.#frame.toPlace(this.#view.gridAt(...this.middle)),
      perPixel: this.perPixel,
    };
    [this.#map, this.frame] = [map, new Frame(map)];
    this.#view.widest = map.geographic ? map.unit / WIDEST_METRES_PER_PIXEL : Infinity;
    this.#view.fit(map.bounds);
    if (kept) {
      this.#view.scale = map.unit / kept.perPixel;
      this.#view.centreOn(this.#frame.toGrid(kept.middle));
    }
    const rows = (map.timeline?.rows ?? []).filter(({ way }) => way);
    const wayOf = (way) => ({
      times: way.map(([time]) => time),
      places: way.map(([, ...place]) => this.#frame.toGrid(place)),
    });
    this.#ways = new Map(rows.map(({ id, way }) => [id, wayOf(way)]));
    this.#timeline.show(times, Boolean(map.timeline) && map.geographic);
    for (const { title, role, named, features } of map.layers) {
      const isClutter = !named && features.length > MOST_OVER_RELIEF[role] && this.ground.hasRelief;
      if (isClutter && !this.#offered.has(title)) this.#hidden.add(title);
      if (isClutter) this.#offered.add(title);
    }
    showLegend(map.layers, this.#hidden, this.#refresh);
    fill(byId("map-notes"), map.notes.join(" "));
    byId("goto").placeholder = map.geographic ? "Go to lat, lon or MGRS" : "Go to x, y";
    this.#paintPeriod();
  }

  clear() {
    [this.#map, this.frame, this.layers, this.allLayers] = [null, null, [], []];
  }

  get #frame() {
    return present(this.frame);
  }

  /** @returns {[number, number]} */
  get middle() {
    return [this.#view.width / 2, this.#view.height / 2];
  }

  /** Which period is shown, of how many, and how far play has gone to the next. The window hears each new `moment`. */
  get moment() {
    return { period: this.#timeline.period, periods: this.#timeline.periods, share: this.#timeline.share };
  }

  showPeriod(period) {
    this.#timeline.go(Math.min(Math.max(period, 0), Math.max(this.#timeline.periods - 1, 0)));
  }

  /** Every position that a problem's preview was framed about. */
  get places() {
    return this.#map?.places ?? [];
  }

  get perPixel() {
    return this.#frame.unit / this.#view.scale;
  }

  get isCrowded() {
    return this.layers.reduce((total, layer) => total + layer.figures.length, 0) > MOST_PAINTED_LIVE;
  }

  /** The position at a pixel, with no more digits than a click can mean. */
  placeAt(x, y) {
    const digits = this.#frame.geographic ? 6 : Math.ceil(1 - Math.log10(this.perPixel));
    return this.#frame
      .toPlace(this.#view.gridAt(x, y))
      .map((value) => Number(value.toFixed(Math.min(Math.max(digits, 0), 100))));
  }

  screenOf(place) {
    return this.screenOfGrid(this.#frame.toGrid(place));
  }

  screenOfGrid(xy) {
    return this.#view.screenOf(xy);
  }

  /** @param {Position} position */
  shows([x, y]) {
    return x >= 0 && x <= this.#view.width && y >= 0 && y <= this.#view.height;
  }

  extent(spare) {
    return extentOf(this.frame, this.#view, spare);
  }

  hitsAt(x, y, radius) {
    return hitsAt(this.layers, this.#view, x, y, radius);
  }

  centreOn(place) {
    this.#view.centreOn(this.#frame.toGrid(place));
    this.#follow();
  }

  /** An empty map is projected afresh about the place, which may be on the other side of the world. */
  goTo(place) {
    if (this.#frame.geographic) {
      this.#view.zoom(Math.max(this.perPixel / METRES_PER_PIXEL_ON_ARRIVAL, 1));
      if (!this.allLayers.length)
        this.show({ ...present(this.#map), centre: place }, [], { keepView: true, middle: place });
    }
    this.centreOn(place);
  }

  repaint() {
    if (this.#map) this.#paint();
  }

  /** What is under the pointer, and what the tools draw. */
  paintMarks() {
    if (!this.#map) return;
    const context = freshContext(byId("highlight"));
    paintHighlight(context, this.#hits, this.#view);
    this.tools?.paint(context);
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

  /** The ground stays as it is painted, which keeps play smooth. */
  #followTime(isAnother) {
    if (!this.#map) return;
    if (isAnother) {
      this.#takePeriod();
      this.#hover(null);
      this.tools?.followPeriod();
    }
    if (["left", "top", "scale"].some((name) => this.#view[name] !== this.#paintedView[name])) this.#paint();
    else if (isAnother || !this.isCrowded) this.#paintPicture();
    dispatchEvent(new Event("moment"));
  }

  #takePeriod() {
    this.allLayers = layersAt(present(this.#map).layers, this.#timeline.period);
    showCounts(this.allLayers);
    this.layers = this.allLayers.filter((layer) => !this.#hidden.has(layer.title));
    this.#between = null;
  }

  #paintPicture() {
    const { period, share } = this.#timeline;
    let { layers } = this;
    if (share && !this.isCrowded) {
      this.#between ??= {
        places: placesIn(this.allLayers),
        next: placesIn(layersAt(present(this.#map).layers, period + 1)),
      };
      layers = layersBetween(layers, period + share, { ...this.#between, ways: this.#ways });
    }
    paint(freshContext(byId("picture")), layers, this.#view);
  }

  #paintPeriod() {
    if (!this.#map) return;
    this.#takePeriod();
    this.#view.resize(byId("map").clientWidth, byId("map").clientHeight);
    if (!this.#view.moved) this.#view.fit(this.#map.bounds);
    this.#hover(null);
    this.#paint();
  }

  #paint() {
    clearTimeout(this.#resting);
    byId("picture").style.transform = byId("ground").style.transform = "";
    this.ground.paint();
    this.#paintPicture();
    showScale(byId("scale"), this.perPixel, this.#frame.geographic);
    this.#paintedView = { ...this.#view };
  }

  #followView() {
    if (!this.#map) return;
    this.#hover(null);
    if (!this.isCrowded && byId("ground").hidden) return this.#paint();
    const [now, then] = [this.#view, this.#paintedView];
    const growth = now.scale / then.scale;
    const shift = `${now.left - then.left * growth}px, ${now.top - then.top * growth}px`;
    byId("picture").style.transform = byId("ground").style.transform = `translate(${shift}) scale(${growth})`;
    showScale(byId("scale"), this.perPixel, this.#frame.geographic);
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.repaint(), REST_MILLISECONDS);
  }

  #hover(event, x, y) {
    if (!this.#map) return;
    const isWorthTelling = ({ figure }) => figure.feature.kind !== "polygon" || figure.feature.id;
    this.#hits = event && !this.tools?.isDrawing ? this.hitsAt(x, y).filter(isWorthTelling) : [];
    if (x !== undefined) this.ground.describe(this.placeAt(x, y));
    this.paintMarks();
    if (event)
      showTooltip(
        this.#hits.map((hit) => describeHit(hit, this.#frame)),
        event,
      );
    else hideTooltip();
  }
}
