// What the tools draw over the map, in its pixels.

/** @import { Position } from "../types.js" */

const INK = "#0f172a";
const MOST_LARGE = 100;

function outlined(context, colour = INK) {
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 4.5 }).stroke();
  Object.assign(context, { strokeStyle: colour, lineWidth: 2 }).stroke();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Position} centre
 */
export function ring(context, [x, y], radius = 12, colour = INK) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  outlined(context, colour);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Position} centre
 * @param {number} half
 */
export function square(context, [x, y], half) {
  Object.assign(context, { fillStyle: "#fff", strokeStyle: INK, lineWidth: 1.5 });
  context.fillRect(x - half, y - half, 2 * half, 2 * half);
  context.strokeRect(x - half, y - half, 2 * half, 2 * half);
}

export function dashes(context, points) {
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  context.setLineDash([6, 5]);
  outlined(context);
  context.setLineDash([]);
}

/** `lines` are pairs of ends. */
export function blackouts(context, points, lines) {
  context.beginPath();
  for (const [from, to] of lines) {
    context.moveTo(...from);
    context.lineTo(...to);
  }
  Object.assign(context, { strokeStyle: "#c3c8cf", lineWidth: 4 }).stroke();
  context.beginPath();
  const radius = points.length > MOST_LARGE ? 3 : 8;
  for (const [x, y] of points) {
    context.moveTo(x + radius, y);
    context.arc(x, y, radius, 0, 2 * Math.PI);
  }
  Object.assign(context, { fillStyle: "#0f172add" }).fill();
}
