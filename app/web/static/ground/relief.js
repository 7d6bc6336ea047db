// Shaded relief. Heights are fetched for what is in view, as finely as the screen and the files allow.

import { getJson } from "../api.js";
import { present } from "../dom.js";
import { wrapped } from "../plan/frame.js";
import { Raster } from "./raster.js";

const METRES_PER_DEGREE = 111_195;
const MOST_CELLS = 720; // along a side
const FARTHEST_LATITUDE = 89;
const SPARE = 0.15; // of the view, fetched on each side
/** From the lowest ground to the highest: pale, so that a plan stands out. */
const TINTS = [
  [196, 218, 190],
  [226, 230, 198],
  [232, 217, 188],
  [222, 205, 190],
  [250, 248, 246],
];

export class Relief {
  #files = [];
  /** The widest that was fetched, which fills in while the view moves, and the latest. */
  #rasters = [];
  /** @type {{bounds: number[], step: number} | null} */
  #asked = null;
  #isFetching = false;
  #onLoad;

  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  get isShown() {
    return this.#files.length > 0;
  }

  /** `files` are entries of `GET /v1/terrain`. */
  use(files) {
    if (files.map(({ id }) => id).join() === this.#files.map(({ id }) => id).join()) return;
    [this.#files, this.#rasters, this.#asked] = [files, [], null];
  }

  paint(context, map) {
    const [wide, latest] = this.#rasters;
    if (wide && !(latest && holds(latest.bounds, map.extent()))) wide.paint(context, map);
    latest?.paint(context, map);
  }

  heightAt(place) {
    return this.#rasters[1]?.valueAt(place) ?? this.#rasters[0]?.valueAt(place);
  }

  /** One request at a time: the paint that follows its answer asks for the next. */
  async fetchFor(map) {
    if (this.#isFetching) return;
    const seen = this.#within(map.extent());
    if (!seen) return;
    const { files, bounds } = present(this.#within(map.extent(SPARE)));
    const [west, south, east, north] = bounds;
    const width = (east - west) * METRES_PER_DEGREE * Math.cos(((south + north) / 360) * Math.PI);
    const height = (north - south) * METRES_PER_DEGREE;
    const finest = Math.min(...files.map((file) => file.cell_size));
    const step = Math.max(finest * 0.75, map.perPixel, Math.max(width, height) / MOST_CELLS);
    if (this.#asked && holds(this.#asked.bounds, seen.bounds) && this.#asked.step < 1.4 * step) return;

    const asked = { bounds, step };
    this.#asked = asked;
    this.#isFetching = true;
    const [columns, rows] = [width, height].map((side) => Math.max(Math.ceil(side / step), 2));
    const query = new URLSearchParams();
    for (const [name, value] of Object.entries({ west, south, east, north, columns, rows })) query.set(name, `${value}`);
    if (files.length <= 50) for (const { id } of files) query.append("terrain", id); // more would not fit in a URL
    const heights = await getJson(`v1/heights?${query}`).finally(() => (this.#isFetching = false));
    if (asked !== this.#asked) return this.#onLoad(); // other files were chosen meanwhile
    const raster = new Raster(heights, shading(heights.values, width / columns, height / rows, files));
    const [wide] = this.#rasters;
    this.#rasters = wide && wide.bounds[2] - wide.bounds[0] > east - west ? [wide, raster] : [raster];
    this.#onLoad();
  }

  /** The files that reach into an extent, and the part of it that they span. */
  #within([west, south, east, north]) {
    const parts = this.#files.flatMap((file) => {
      const [left, bottom, right, top] = file.bounds;
      const span = right - left + (right < left ? 360 : 0);
      const from = wrapped(left + span / 2, (west + east) / 2) - span / 2;
      const [low, high] = [Math.max(south, bottom, -FARTHEST_LATITUDE), Math.min(north, top, FARTHEST_LATITUDE)];
      const part = [Math.max(west, from), low, Math.min(east, from + span), high];
      return part[0] < part[2] && low < high ? [{ file, part }] : [];
    });
    if (!parts.length) return null;
    const bounds = [Math.min, Math.min, Math.max, Math.max].map((pick, side) =>
      pick(...parts.map(({ part }) => part[side])),
    );
    return { files: parts.map(({ file }) => file), bounds };
  }
}

const holds = (outer, inner) => outer.every((edge, side) => (side < 2 ? edge <= inner[side] : edge >= inner[side]));

/** Tinted by height, and lit from the north-west. */
function shading(heights, cellWidth, cellHeight, files) {
  const lowest = Math.min(...files.map((file) => file.lowest));
  const span = Math.max(...files.map((file) => file.highest)) - lowest || 1;
  const steepening = Math.min(Math.max(2200 / span, 1), 8); // or gentle country would look flat
  return (height, row, column) => {
    const beside = (down, right) => heights[row + down]?.[column + right] ?? height;
    const east = (steepening * (beside(0, 1) - beside(0, -1))) / (2 * cellWidth);
    const south = (steepening * (beside(1, 0) - beside(-1, 0))) / (2 * cellHeight);
    const light = (1 + Math.SQRT1_2 * (east + south)) / Math.sqrt(1 + east * east + south * south);
    const level = Math.min(Math.max((height - lowest) / span, 0), 0.999) * (TINTS.length - 1);
    const [below, above, share] = [TINTS[Math.floor(level)], TINTS[Math.floor(level) + 1], level % 1];
    return below.map((value, channel) => (value + share * (above[channel] - value)) * (0.52 + 0.46 * light));
  };
}
