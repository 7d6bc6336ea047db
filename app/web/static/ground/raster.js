// Pictures that lie on the globe, and grids of values that become pictures.

import { make, present } from "../dom.js";
import { wrapped } from "../plan/frame.js";

const MOST_PATCHES = 12;

/**
 * Paints a picture on the map. `placeOf(across, down)` gives lon and lat for shares of its width and height. The
 * projection bends it, so it is cut into patches that are each straight to about a pixel.
 */
export function drape(context, picture, placeOf, map) {
  const at = (across, down) => map.screenOf(placeOf(across, down));
  const corners = [at(0, 0), at(1, 0), at(0, 1), at(1, 1)];
  const middle = at(0.5, 0.5);
  const bend = (axis) =>
    Math.abs(corners[0][axis] + corners[3][axis] - corners[1][axis] - corners[2][axis]) +
    Math.abs(corners[0][axis] + corners[3][axis] - 2 * middle[axis]);
  const count = Math.min(Math.ceil(Math.sqrt(2 * Math.hypot(bend(0), bend(1)))) || 1, MOST_PATCHES);
  const [width, height] = [picture.width / count, picture.height / count];
  for (let row = 0; row < count; row++) {
    for (let column = 0; column < count; column++) {
      const [x, y] = at(column / count, row / count);
      const [right, below] = [at((column + 1) / count, row / count), at(column / count, (row + 1) / count)];
      const pixel = width / Math.hypot(right[0] - x, right[1] - y); // of overlap, which hides the seams
      context.save();
      context.transform(
        (right[0] - x) / width,
        (right[1] - y) / width,
        (below[0] - x) / height,
        (below[1] - y) / height,
        x,
        y,
      );
      const size = [width + 1.5 * pixel, height + 1.5 * pixel];
      if (count === 1) context.drawImage(picture, 0, 0, ...size);
      else context.drawImage(picture, column * width, row * height, ...size, 0, 0, ...size);
      context.restore();
    }
  }
}

/** The service's {bounds, values}, coloured by `colourOf(value, row, column)`, which gives red, green and blue. */
export class Raster {
  constructor({ bounds, values }, colourOf) {
    this.bounds = bounds;
    this.values = values;
    const image = new ImageData(values[0].length, values.length);
    values.forEach((line, row) => {
      line.forEach((value, column) => {
        const colour = value !== null && colourOf(value, row, column);
        if (!colour) return;
        const at = 4 * (row * image.width + column);
        image.data.set(colour, at);
        image.data[at + 3] = 255;
      });
    });
    this.picture = make("canvas", { width: image.width, height: image.height });
    present(this.picture.getContext("2d")).putImageData(image, 0, 0);
  }

  paint(context, map) {
    const [west, south, east, north] = this.bounds;
    drape(
      context,
      this.picture,
      (across, down) => [west + across * (east - west), north - down * (north - south)],
      map,
    );
  }

  /** Bilinear where all four cells have a value, or else the nearest; undefined if that has none. */
  valueAt(place) {
    const [x, y] = this.#cellOf(place);
    const [column, row] = [Math.floor(x), Math.floor(y)];
    const along = (line) => (line?.[column] ?? NaN) * (column + 1 - x) + (line?.[column + 1] ?? NaN) * (x - column);
    const value = along(this.values[row]) * (row + 1 - y) + along(this.values[row + 1]) * (y - row);
    return Number.isNaN(value) ? this.nearestAt(place) : value;
  }

  nearestAt(place) {
    const [x, y] = this.#cellOf(place);
    return this.values[Math.round(y)]?.[Math.round(x)] ?? undefined;
  }

  #cellOf([lon, lat]) {
    const [west, south, east, north] = this.bounds;
    const x = ((wrapped(lon, (west + east) / 2) - west) / (east - west)) * this.picture.width - 0.5;
    return [x, ((north - lat) / (north - south)) * this.picture.height - 0.5];
  }
}
