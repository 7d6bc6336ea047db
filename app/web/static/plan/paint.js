// Paints layers on a canvas. Each colour of a layer is one path or one sprite, which keeps many points cheap.

import { make, present } from "../dom.js";

const MOST_LABELS = 15;
const CROWD = 1000;
const SPECK = 2.5; // pixels of radius
const DASH = [5, 4];
const sprites = new Map();

export function paint(context, layers, view) {
  for (const layer of layers) {
    const style = uncrowded(layer, view);
    for (const [colour, figures] of Map.groupBy(layer.figures, ({ feature }) => feature.colour)) {
      const byKind = Object.groupBy(figures, ({ feature }) => feature.kind);
      for (const kind of ["polygon", "circle", "line"]) {
        if (byKind[kind]) paintOutlines(context, byKind[kind], { ...style, colour }, view);
      }
      if (byKind.point && style.trail) paintTrails(context, byKind.point, colour, view);
      if (byKind.point) paintPoints(context, byKind.point, { ...style, colour }, view);
    }
  }
  paintLabels(
    context,
    [
      ...layers.filter(({ role }) => role === "destination"), // first, since a vehicle at home would take its room
      ...layers.filter(({ role, named }) => role !== "destination" && (named || role === "node")),
    ],
    view,
  );
}

export function paintHighlight(context, hits, view) {
  Object.assign(context, { strokeStyle: "#0f172a", lineWidth: 2 });
  context.beginPath();
  for (const { layer, figure } of hits) {
    trace(context, figure, view, figure.feature.kind === "point" ? layer.style.size + 4 : undefined);
  }
  context.stroke();
}

/** Thousands of full-size symbols and lines are a blot; they grow back as the user zooms in. */
function uncrowded({ style, figures }, view) {
  const crowding = Math.sqrt(figures.length / CROWD) / (view.scale / view.fitScale);
  if (crowding <= 1) return style;
  const share = Math.max(0.5, Math.round(4 / crowding) / 4);
  return { ...style, size: style.size * share, width: Math.min(style.width, 1) * share, dashed: false };
}

function paintOutlines(context, figures, style, view) {
  const { kind } = figures[0].feature;
  context.save();
  context.fillStyle = style.colour;
  context.setLineDash(style.dashed ? DASH : []);
  // One path for all circles makes their overlaps no darker; a polygon's holes need a path of its own.
  for (const batch of kind === "polygon" ? figures.map((figure) => [figure]) : [figures]) {
    context.beginPath();
    for (const figure of batch) trace(context, figure, view);
    context.globalAlpha = style.fill;
    if (kind !== "line") context.fill(kind === "polygon" ? "evenodd" : "nonzero");
    context.globalAlpha = style.opacity;
    if (style.cased) Object.assign(context, { strokeStyle: "#ffffffb0", lineWidth: style.width + 2 }).stroke();
    Object.assign(context, { strokeStyle: style.colour, lineWidth: style.width }).stroke();
  }
  context.restore();
}

function trace(context, { feature, from, to }, view, radius = feature.radius * view.scale) {
  if (feature.kind === "circle" || feature.kind === "point") {
    return traceCircle(context, view.x(feature.xy[from]), view.y(feature.xy[from + 1]), radius, view);
  }
  traceLine(context, feature.xy, from, to, view);
  if (feature.kind !== "polygon") return;
  context.closePath();
  for (const hole of feature.holes ?? []) {
    traceLine(context, hole, 0, hole.length, view);
    context.closePath();
  }
}

function traceCircle(context, x, y, radius, view) {
  const away = Math.hypot(x - view.width / 2, y - view.height / 2);
  const corner = Math.hypot(view.width, view.height) / 2 + 4;
  if (away - corner > radius) return;
  if (away + corner < radius) return context.rect(-4, -4, view.width + 8, view.height + 8);
  context.moveTo(x + radius, y);
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

function traceLine(context, xy, from, to, view) {
  context.moveTo(view.x(xy[from]), view.y(xy[from + 1]));
  for (let index = from + 2; index < to; index += 2) context.lineTo(view.x(xy[index]), view.y(xy[index + 1]));
}

/** The way that each node has come so far. */
function paintTrails(context, figures, colour, view) {
  context.save();
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.5 });
  context.setLineDash([1.5, 3]);
  context.beginPath();
  for (const { feature, frame, to } of figures) if (frame) traceLine(context, feature.xy, 0, to, view);
  context.stroke();
  context.restore();
}

/** A symbol too small to make out is a plain square, which paints several times faster. */
function paintPoints(context, figures, style, view) {
  const density = devicePixelRatio;
  const sprite = style.size > SPECK && spriteOf(style);
  const side = (sprite ? sprite.width : Math.round(1.7 * style.size * density)) / density;
  const snapped = (centre) => Math.round((centre - side / 2) * density) / density;
  context.fillStyle = style.colour;
  for (const { feature, from } of figures) {
    const x = snapped(view.x(feature.xy[from]));
    const y = snapped(view.y(feature.xy[from + 1]));
    if (x < -side || x > view.width || y < -side || y > view.height) continue;
    if (sprite) context.drawImage(sprite, x, y, side, side);
    else context.fillRect(x, y, side, side);
  }
}

function spriteOf({ path, size, colour }) {
  const key = [path, size, colour, devicePixelRatio].join();
  if (!sprites.has(key)) {
    const side = Math.ceil((2.8 * size + 1) * devicePixelRatio);
    const context = present(make("canvas", { width: side, height: side }).getContext("2d"));
    context.setTransform(size * devicePixelRatio, 0, 0, size * devicePixelRatio, side / 2, side / 2);
    Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 2 / size, lineJoin: "round" });
    if (size > 5) context.stroke(new Path2D(path));
    context.fill(new Path2D(path));
    sprites.set(key, context.canvas);
  }
  return sprites.get(key);
}

/** Only while few are in view, and never one over another. */
function paintLabels(context, layers, view) {
  const labels = layers
    .filter(({ named, figures }) => !named || figures.length <= CROWD)
    .flatMap(({ figures, style }) => figures.map((figure) => ({ ...figure, gap: style.size + 4 })))
    .filter(({ feature }) => feature.kind === "point")
    .map(({ feature: { id, xy }, from, gap }) => ({ id, x: view.x(xy[from]) + gap, y: view.y(xy[from + 1]) }))
    .filter(({ x, y }) => x > 0 && x < view.width && y > 0 && y < view.height);
  if (labels.length > MOST_LABELS) return;
  Object.assign(context, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  Object.assign(context, { fillStyle: "#1e293b", strokeStyle: "#fff", lineWidth: 3 });
  const placed = [];
  for (const { id, x, y } of labels) {
    const text = id.length > 24 ? `${id.slice(0, 23)}…` : id;
    const right = x + context.measureText(text).width;
    if (placed.some((other) => Math.abs(other.y - y) < 13 && other.x < right && x < other.right)) continue;
    placed.push({ x, y, right });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}
