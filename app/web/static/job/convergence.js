// The objective and the bound against time.

import { freshContext, oncePerFrame } from "../dom.js";
import { number } from "../words.js";

const SERIES = { objective: "#1f6fc4", bound: "#b86e00" };
const MOST_POINTS = 2000;
const PADDING = { top: 7, bottom: 18, right: 6 };

export class Convergence {
  #canvas;
  #points = [];
  #now = 0;
  #repaint = oncePerFrame(() => this.#paint());

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#repaint()).observe(canvas);
  }

  clear() {
    this.#points = [];
    this.#repaint();
  }

  add(progress) {
    if (!progress) return;
    const { objective, bound, seconds } = progress;
    // The clock starts again with each attempt at a job.
    this.#points = this.#points.filter((point) => point.seconds <= seconds);
    if (this.#points.length > MOST_POINTS) this.#points = this.#points.filter((_, index) => index % 2 === 0);
    this.#points.push({ objective, bound, seconds });
    this.extendTo(seconds);
  }

  /** The last figures still hold at this time. */
  extendTo(seconds) {
    this.#now = seconds;
    this.#repaint();
  }

  #paint() {
    const context = freshContext(this.#canvas);
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const valuesOf = (points) => points.flatMap((point) => [point.objective, point.bound]).filter(Number.isFinite);
    const end = this.#now;
    if (!valuesOf(this.#points.filter((point) => point.seconds < end)).length) return;
    const [low, high] = visibleRange(valuesOf(this.#points), valuesOf(this.#points.slice(-1)));

    context.font = "11px system-ui, sans-serif";
    const labels = [low, high].map((value) => number(value, 5));
    const left = 8 + Math.max(...labels.map((label) => context.measureText(label).width));
    const [right, bottom] = [width - PADDING.right, height - PADDING.bottom];
    const x = (seconds) => left + (seconds / end) * (right - left - 5);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - PADDING.top);

    context.fillStyle = "#f1f5f9";
    context.fillRect(left, PADDING.top - 4, right - left, bottom - PADDING.top + 8);
    Object.assign(context, { fillStyle: "#566579", textAlign: "right", textBaseline: "middle" });
    context.fillText(labels[0], left - 5, bottom - 2);
    context.fillText(labels[1], left - 5, PADDING.top + 2);
    context.fillText(`${number(end, 2)} s`, right, height - 6);
    context.textAlign = "left";
    context.fillText("0", left, height - 6);
    context.beginPath();
    context.rect(left, PADDING.top - 4, right - left, bottom - PADDING.top + 8);
    context.clip();
    for (const name of Object.keys(SERIES).reverse()) this.#stairs(context, name, x, y);
  }

  #stairs(context, name, x, y) {
    let held = null;
    context.beginPath();
    for (const point of this.#points.filter((point) => point[name] != null)) {
      context.lineTo(x(point.seconds), y(held ?? point[name]));
      held = point[name];
      context.lineTo(x(point.seconds), y(held));
    }
    if (held === null) return;
    context.lineTo(x(this.#now), y(held));
    Object.assign(context, { strokeStyle: SERIES[name], fillStyle: SERIES[name], lineWidth: 2 });
    context.stroke();
    context.beginPath();
    context.arc(x(this.#now), y(held), 3.5, 0, 2 * Math.PI);
    context.fill();
  }
}

/** A first plan or a trivial bound can be so far off that it would flatten all that follows; it is left out of view. */
function visibleRange(values, latest) {
  const anchors = latest.length ? latest : values;
  const size = Math.max(...anchors.map(Math.abs)) || Infinity;
  const low = Math.max(Math.min(...values), Math.min(...anchors) - size);
  const high = Math.min(Math.max(...values), Math.max(...anchors) + size);
  const slack = high - low > 1e-4 * Math.abs(high) ? 0 : Math.abs(high) * 0.01 || 1;
  return [low - slack, high + slack];
}
