// Pan and zoom by mouse, touch and keyboard.

const KEY_PAN = 60;
export const ZOOM_STEP = 1.6;
const PIXELS_PER_WHEEL_UNIT = [1, 30, 400]; // by WheelEvent.deltaMode

/** `map` has pan(right, down), zoom(factor, x, y), fit() and hover(event, x, y). */
export function listenForGestures(element, map) {
  const held = new Map();
  const placeOf = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  element.onpointerdown = (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    held.set(event.pointerId, placeOf(event));
    map.hover(event, ...placeOf(event));
  };
  element.onpointerup = element.onpointercancel = (event) => held.delete(event.pointerId);
  element.onpointerleave = (event) => event.pointerType !== "touch" && map.hover(null);
  element.onblur = () => map.hover(null);
  element.onpointermove = (event) => {
    const [x, y] = placeOf(event);
    if (!held.has(event.pointerId)) return map.hover(event, x, y);
    const [lastX, lastY] = held.get(event.pointerId);
    held.delete(event.pointerId);
    const [other] = held.values();
    held.set(event.pointerId, [x, y]);
    if (!other) return map.pan(x - lastX, y - lastY);
    const spread = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
    map.zoom(spread(x, y) / spread(lastX, lastY), ...other);
  };
  element.ondblclick = (event) => map.zoom(ZOOM_STEP, ...placeOf(event));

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
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
}
