// Pan, zoom, click and drag, by mouse, touch and keyboard.

/** @import { Drag, Position } from "../types.js" */

const KEY_PAN = 60;
const SLIP = { mouse: 4, finger: 9 }; // pixels that a click may move
const FINGER_RADIUS = 16;
export const ZOOM_STEP = 1.6;
const PIXELS_PER_WHEEL_UNIT = [1, 30, 400]; // by WheelEvent.deltaMode

/** `map` has pan(right, down), zoom(factor, x, y), fit(), hover(event, x, y), `middle` and `tools`. */
export function listenForGestures(element, map) {
  const held = new Map();
  /**
   * The one pointer that is down.
   * @type {{from: Position, radius?: number, slip: number, hasMoved?: boolean, drag?: Drag} | null}
   */
  let press = null;
  const placeOf = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  element.onpointerdown = (event) => {
    if (event.button !== 0) return;
    element.focus({ preventScroll: true, focusVisible: false }); // first, so that a field being typed in is stored
    element.setPointerCapture(event.pointerId);
    held.set(event.pointerId, placeOf(event));
    press?.drag?.cancel();
    const by = event.pointerType === "touch" ? { radius: FINGER_RADIUS, slip: SLIP.finger } : { slip: SLIP.mouse };
    press = held.size === 1 ? { from: placeOf(event), ...by } : null;
    map.hover(event, ...placeOf(event));
  };
  element.onpointerup = element.onpointercancel = (event) => {
    held.delete(event.pointerId);
    const ended = press;
    press = null;
    if (event.type === "pointercancel") ended?.drag?.cancel();
    else if (ended?.drag) ended.drag.drop(...placeOf(event));
    else if (ended && !ended.hasMoved) map.tools.tap(...ended.from, ended.radius);
    map.hover(null);
  };
  element.onpointerleave = (event) => event.pointerType !== "touch" && map.hover(null);
  element.onblur = () => map.hover(null);
  element.onpointermove = (event) => {
    const [x, y] = placeOf(event);
    if (!held.has(event.pointerId)) return map.hover(event, x, y);
    if (press && !press.hasMoved) {
      if (Math.hypot(x - press.from[0], y - press.from[1]) <= press.slip) return;
      Object.assign(press, { hasMoved: true, drag: map.tools.grab(...press.from, press.radius) });
    }
    if (press?.drag) {
      press.drag.move(x, y);
      return map.hover(null, x, y);
    }
    const [lastX, lastY] = held.get(event.pointerId);
    held.delete(event.pointerId);
    const [other] = held.values();
    held.set(event.pointerId, [x, y]);
    if (!other) return map.pan(x - lastX, y - lastY);
    const spread = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
    map.zoom(spread(x, y) / spread(lastX, lastY), ...other);
  };
  element.ondblclick = (event) => map.tools.isDrawing || map.zoom(ZOOM_STEP, ...placeOf(event));

  const onWheel = (event) => {
    event.preventDefault();
    map.zoom(Math.exp(-0.002 * event.deltaY * PIXELS_PER_WHEEL_UNIT[event.deltaMode]), ...placeOf(event));
  };
  element.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    ArrowLeft: () => map.pan(KEY_PAN, 0),
    ArrowRight: () => map.pan(-KEY_PAN, 0),
    ArrowUp: () => map.pan(0, KEY_PAN),
    ArrowDown: () => map.pan(0, -KEY_PAN),
    "+": () => map.zoom(ZOOM_STEP),
    "=": () => map.zoom(ZOOM_STEP),
    "-": () => map.zoom(1 / ZOOM_STEP),
    0: () => map.fit(),
  };
  element.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (map.tools.press(event)) return event.preventDefault();
    if (!keys[event.key]) return;
    event.preventDefault();
    keys[event.key]();
    map.hover(null, ...map.middle);
  };
}
