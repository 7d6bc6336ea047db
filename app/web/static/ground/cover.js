// Land cover as a layer. That of files is fetched for what is in view, and polygons in the request are painted as given.

import { getJson } from "../api.js";
import { make } from "../dom.js";
import { polygonsOf, propertiesOf } from "../edit/areas.js";
import { labelOf } from "../words.js";
import { Raster } from "./raster.js";

/** In the order of the service's numbers. */
const COLOURS = {
  open: null,
  suburban: [236, 160, 90],
  urban: [205, 80, 110],
  forest: [30, 125, 50],
  "dense-urban": [115, 40, 130],
};
const CELLS = 400; // along a side
const SPARE = 0.15; // of the view, fetched on each side
const FARTHEST_LATITUDE = 89;
let known = [];

export async function loadCovers() {
  known = (await getJson("v1/land-cover")).land_cover;
}

export function noteCover(stored) {
  known = [...known.filter(({ id }) => id !== stored.id), stored];
}

/** The files that a problem's `land_cover` names. */
export const coversNamed = (cover) => known.filter(({ id }) => cover === "auto" || [cover].flat().includes(id));

export const coverKey = () =>
  Object.entries(COLOURS).map(([name, colour]) => {
    const chip = make("i");
    chip.style.background = `rgb(${colour} / 60%)`.replaceAll(",", " ");
    return colour && make("span", {}, chip, labelOf(name));
  });

export class Cover {
  #ids = [];
  #polygons = [];
  /** @type {Raster | null} */
  #raster = null;
  #asked = "";
  #isFetching = false;
  #onLoad;

  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  get isShown() {
    return this.#ids.length + this.#polygons.length > 0;
  }

  use(cover) {
    const ids = coversNamed(cover).map(({ id }) => id);
    if (ids.join() !== this.#ids.join()) [this.#ids, this.#raster, this.#asked] = [ids, null, ""];
    this.#polygons = polygonsOf(cover);
  }

  paint(context, map) {
    context.imageSmoothingEnabled = false;
    this.#raster?.paint(context, map);
    for (const rings of this.#polygons.toReversed()) {
      const colour = COLOURS[propertiesOf.get(rings)?.surroundings];
      context.beginPath();
      for (const ring of rings) {
        context.moveTo(...map.screenOf(ring[0]));
        for (const corner of ring) context.lineTo(...map.screenOf(corner));
      }
      context.globalCompositeOperation = colour ? "source-over" : "destination-out";
      Object.assign(context, { fillStyle: `rgb(${colour ?? [0, 0, 0]})` }).fill("evenodd");
    }
  }

  nameAt(place) {
    return Object.keys(COLOURS)[this.#raster?.nearestAt(place)];
  }

  /** One request at a time: the paint that follows its answer asks for the next. */
  async fetchFor(map) {
    if (this.#isFetching || !this.#ids.length) return;
    const [west, south, east, north] = map.extent(SPARE);
    const box = {
      west,
      east: Math.min(east, west + 360),
      south: Math.max(south, -FARTHEST_LATITUDE),
      north: Math.min(north, FARTHEST_LATITUDE),
    };
    const fields = [
      ...Object.entries({ ...box, columns: CELLS, rows: CELLS }),
      ...this.#ids.map((id) => ["land_cover", id]),
    ];
    const query = `${new URLSearchParams(fields)}`;
    if (query === this.#asked || box.south >= box.north) return;
    [this.#asked, this.#isFetching] = [query, true];
    const codes = await getJson(`v1/surroundings?${query}`).finally(() => (this.#isFetching = false));
    if (query === this.#asked) this.#raster = new Raster(codes, (code) => Object.values(COLOURS)[code]);
    this.#onLoad();
  }
}
