// The tools that add to a problem.

import { encloses } from "../plan/hits.js";
import { areaOf, closed, polygonsOf } from "./areas.js";
import { dashes, square } from "./marks.js";
import { freshId, inFormOf, positionOf, rowsOf, singular, withRows } from "./points.js";

/** @import { Position, Tool } from "../types.js" */

const CLOSING_PIXELS = 12;
const DOUBLE_CLICK_PIXELS = 4;
const SNAPPING_PIXELS = 8;
export const isNear = (at, x, y, pixels = CLOSING_PIXELS) => Boolean(at) && Math.hypot(at[0] - x, at[1] - y) < pixels;
const spoken = (name) => name.replaceAll("_", " ");

/** @returns {Tool} */
export function pointTool({ name, single }, { editor, map }) {
  /** @type {Position | null} */
  let last = null;
  return {
    help: `Click the map to ${single ? "place the" : "add a"} ${spoken(singular(name))}.`,
    tap(x, y) {
      if (last && isNear(map.screenOf(last), x, y, DOUBLE_CLICK_PIXELS)) return;
      const place = map.placeAt(x, y);
      last = place;
      const position = positionOf(place, map.frame.geographic);
      const lists = editor.pointLists();
      const given = lists.find((list) => list.name === name).value;
      const others = lists.filter((list) => list.name !== name).map(({ value }) => value);
      const id = freshId(singular(name), [...others, given]);
      const rows = [...rowsOf(given), inFormOf(given, { id, ...position })];
      editor.edit({ [name]: single ? { id: name, ...position } : withRows(given, rows) });
    },
  };
}

/**
 * A field that holds a `single` polygon takes a second one as a hole, or in place of the first if it starts outside.
 * @returns {Tool}
 */
export function areaTool({ name, single }, { editor, map }, onDone) {
  const geographic = map.frame?.geographic;
  let corners = [];
  const onScreen = () => corners.map((corner) => map.screenOf(corner));

  function finish() {
    if (corners.length < 3) return;
    const [polygons, ring] = [polygonsOf(editor.problem[name]), closed(corners)];
    const outline = polygons[0]?.[0].flatMap((corner) => corner.slice(0, 2)) ?? [];
    const rings = encloses(outline, 0, outline.length, ...ring[0]) ? [...polygons[0], ring] : [ring];
    corners = [];
    editor.edit({ [name]: areaOf(single ? [rings] : [...polygons, [ring]]) });
    onDone();
  }

  return {
    help: `Drag a box for the ${spoken(name)}, or click its corners. Click the first or last again to finish.`,
    tap(x, y) {
      if (isNear(onScreen()[0], x, y) || isNear(onScreen().at(-1), x, y)) return finish();
      corners.push(map.placeAt(x, y));
    },
    finish,
    undo: () => corners.pop() !== undefined,
    isUnderWay: () => corners.length > 0 && map.frame?.geographic === geographic,
    grab(left, top) {
      if (corners.length) return null;
      const move = (x, y) => {
        const isBox = Math.min(Math.abs(x - left), Math.abs(y - top)) > 2;
        corners = isBox
          ? [
              [left, top],
              [left, y],
              [x, y],
              [x, top],
            ].map((at) => map.placeAt(...at))
          : [];
      };
      return { move, drop: finish, cancel: () => (corners = []) };
    },
    paint(context) {
      if (corners.length) dashes(context, closed(onScreen()));
      for (const corner of onScreen()) square(context, corner, 4);
    },
  };
}

/**
 * Clicks along a line, which ends with the last one again. One on a point or on a line's corner is put exactly there.
 * @returns {Tool}
 */
export function lineTool(help, { map }, onLine) {
  const geographic = map.frame?.geographic;
  let corners = [];
  const onScreen = () => corners.map((corner) => map.screenOf(corner));

  function finish() {
    if (corners.length < 2) return;
    const line = corners;
    corners = [];
    onLine(line);
  }

  return {
    help: `${help} Click the last place again to end it.`,
    tap(x, y) {
      if (isNear(onScreen().at(-1), x, y)) return finish();
      const known = map.places.findLast((place) => isNear(map.screenOf(place), x, y, SNAPPING_PIXELS));
      corners.push(known?.slice(0, 2) ?? map.placeAt(x, y));
    },
    finish,
    undo: () => corners.pop() !== undefined,
    isUnderWay: () => corners.length > 0 && map.frame?.geographic === geographic,
    paint(context) {
      dashes(context, onScreen());
      for (const corner of onScreen()) square(context, corner, 4);
    },
  };
}
