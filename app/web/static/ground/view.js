// What lies beneath a plan: the operator's tiles, relief, land cover and the predicted signal. Also says what is under the pointer.

import { byId, fill, freshContext, make, oncePerFrame, present } from "../dom.js";
import { showMarginKey } from "../links/margins.js";
import { number } from "../words.js";
import { Cover, coverKey } from "./cover.js";
import { Relief } from "./relief.js";
import { Tiles } from "./tiles.js";

/** @import { Raster } from "./raster.js" */

export class GroundView {
  #map;
  #relief;
  #cover;
  #tiles;
  #attribution;
  /** @type {Raster | null} */
  #signal = null;
  #scratch = make("canvas");

  /** `basemap` is the answer of `GET /v1/basemap`. */
  constructor(map, basemap) {
    this.#map = map;
    const repaint = oncePerFrame(() => map.repaint());
    this.#relief = new Relief(repaint);
    this.#cover = new Cover(repaint);
    this.#tiles = basemap.tile_url && new Tiles(basemap.tile_url, repaint);
    this.#attribution = basemap.attribution;
    byId("show-relief").onchange = byId("show-cover").onchange = repaint;
  }

  get hasRelief() {
    return this.#relief.isShown;
  }

  get hasTiles() {
    return Boolean(this.#tiles);
  }

  get isBlank() {
    return !this.hasTiles && !this.hasRelief && !this.#cover.isShown;
  }

  useTerrain(files) {
    this.#relief.use(files);
  }

  useCover(cover) {
    this.#cover.use(cover);
  }

  /** A `Raster` of margins, or null. */
  useSignal(raster) {
    this.#signal = raster;
  }

  paint() {
    const { geographic } = this.#map.frame;
    const hasRelief = geographic && this.#relief.isShown;
    const [tiles, relief] = [geographic && this.#tiles, hasRelief && byId("show-relief").checked && this.#relief];
    present(byId("show-relief").parentElement).hidden = !hasRelief;
    const hasCover = geographic && this.#cover.isShown;
    const cover = hasCover && byId("show-cover").checked && this.#cover;
    present(byId("show-cover").parentElement).hidden = !hasCover;
    fill(byId("cover-key"), cover && coverKey());
    const fault = tiles?.isDown && "Some tiles did not load. ";
    fill(byId("attribution"), fault, this.#attribution || null).hidden = !tiles;
    showMarginKey(this.#map.layers, this.#signal !== null);
    byId("ground").hidden = !tiles && !relief && !cover && !this.#signal;
    if (byId("ground").hidden) return;
    const context = freshContext(byId("ground"));
    if (tiles) tiles.paint(context, this.#map);
    if (relief && tiles) this.#blend(context, relief, { globalAlpha: 0.7, globalCompositeOperation: "multiply" });
    else if (relief) relief.paint(context, this.#map);
    if (cover) this.#blend(context, cover, { globalAlpha: 0.4 });
    if (this.#signal) this.#blend(context, this.#signal, { globalAlpha: 0.38 });
    for (const layer of [tiles, relief, cover]) if (layer) layer.fetchFor(this.#map);
  }

  describe(place) {
    if (!place || !this.#map.frame.geographic)
      return fill(byId("readout"), place?.map((value) => number(value)).join(", "));
    const [height, margin] = [this.#relief.heightAt(place), this.#signal?.valueAt(place)];
    const parts = [
      `${place[1].toFixed(5)}, ${place[0].toFixed(5)}`,
      height !== undefined && `ground ${number(Math.round(height) || 0)} m`,
      this.#cover.nameAt(place),
      margin !== undefined && `margin ${Math.round(margin) || 0} dB`,
    ];
    fill(byId("readout"), parts.filter(Boolean).join(" · "));
  }

  /** By way of a canvas of its own, since a layer's patches overlap. */
  #blend(context, layer, how) {
    Object.assign(this.#scratch, { width: context.canvas.width, height: context.canvas.height });
    const own = present(this.#scratch.getContext("2d"));
    own.scale(devicePixelRatio, devicePixelRatio);
    layer.paint(own, this.#map);
    context.save();
    Object.assign(context, how).resetTransform();
    context.drawImage(this.#scratch, 0, 0);
    context.restore();
  }
}
