// Which part of the map's grid is on screen. The grid's y runs north, the screen's down.

/** @import { Position } from "../types.js" */

const PADDING = 40; // clears the line of help
const CLOSEST = 2; // pixels to a step of the grid
const FARTHEST = 1 / 16; // of the scale that fits

export class Viewport {
  width = 0;
  height = 0;
  scale = 1;
  fitScale = 1;
  /** A scale that zooming out may always reach. */
  widest = Infinity;
  left = 0;
  top = 0;
  /** Whether the user has moved it since it was fitted. */
  moved = false;

  x(gridX) {
    return this.left + gridX * this.scale;
  }

  y(gridY) {
    return this.top - gridY * this.scale;
  }

  /** @param {Position} position */
  screenOf([gridX, gridY]) {
    return [this.x(gridX), this.y(gridY)];
  }

  /** What is in the middle stays there. */
  resize(width, height) {
    this.left += (width - this.width) / 2;
    this.top += (height - this.height) / 2;
    Object.assign(this, { width, height });
  }

  /** @param {number[]} bounds */
  fit([west, south, east, north]) {
    const room = (side) => Math.max(side - 2 * PADDING, 1);
    this.scale = this.fitScale = Math.min(room(this.width) / (east - west), room(this.height) / (north - south));
    this.left = this.width / 2 - ((west + east) / 2) * this.scale;
    this.top = this.height / 2 + ((south + north) / 2) * this.scale;
    this.moved = false;
  }

  gridAt(x, y) {
    return [(x - this.left) / this.scale, (this.top - y) / this.scale];
  }

  /** @param {Position} position */
  centreOn([gridX, gridY]) {
    this.pan(this.width / 2 - this.x(gridX), this.height / 2 - this.y(gridY));
  }

  pan(right, down) {
    this.left += right;
    this.top += down;
    this.moved = true;
  }

  /** What is under (x, y) stays there. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const least = Math.min(this.fitScale * FARTHEST, this.widest, this.scale);
    const scale = Math.min(Math.max(this.scale * factor, least), Math.max(CLOSEST, this.scale));
    const growth = scale / this.scale - 1;
    this.scale = scale;
    this.pan((this.left - x) * growth, (this.top - y) * growth);
  }
}
