// Panning and zooming a map by mouse, touch and keyboard. A view may take a press for itself.

/** @import { FloorMap } from "./map.js" */

const DRAG_PX = 5; // a press that moves less is a click
const KEY_PAN_PX = 60;
const WHEEL_PX_PER_E = 400;
export const ZOOM_STEP = 1.4;
/** @type {Record<string, XY>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @param {FloorMap} map */
export function listenForGestures(map) {
  /** @type {Map<number, XY>} */
  const fingers = new Map();
  /** @type {{ from_px: XY, target: EventTarget | null, moved: boolean, drag: Drag | null } | null} */
  let press = null;

  /** @param {MouseEvent} event @returns {XY} */
  function place(event) {
    const { left, top } = map.root.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  map.root.addEventListener("pointerdown", (event) => {
    const from_px = place(event);
    fingers.set(event.pointerId, from_px);
    map.root.setPointerCapture(event.pointerId);
    press?.drag?.cancel();
    const isPlain = fingers.size === 1 && event.button === 0;
    const drag = isPlain ? map.onPress(map.camera.toFloor(from_px), event) : null;
    press = { from_px, target: event.target, moved: !isPlain, drag };
  });

  map.root.addEventListener("pointermove", (event) => {
    const [before, now] = [fingers.get(event.pointerId), place(event)];
    if (!before || !press) return map.onHover(map.camera.toFloor(now), event);
    press.moved ||= Math.hypot(now[0] - press.from_px[0], now[1] - press.from_px[1]) > DRAG_PX;
    if (!press.moved) return;
    fingers.set(event.pointerId, now);
    if (press.drag) return press.drag.move(map.camera.toFloor(now), event);
    const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
    map.look((camera) => {
      camera.pan([(now[0] - before[0]) / fingers.size, (now[1] - before[1]) / fingers.size]);
      if (!other) return;
      const [was, is] = [before, now].map(([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1);
      camera.zoom(is / was, [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
    });
  });

  /** @param {PointerEvent} event */
  function release(event) {
    fingers.delete(event.pointerId);
    if (!press || fingers.size) return;
    const { drag, moved, target } = press;
    press = null;
    if (event.type === "pointercancel") drag?.cancel();
    else if (drag) drag.end(map.camera.toFloor(place(event)), event, moved);
    else if (!moved && target instanceof Element) map.onClick(target);
  }
  map.root.addEventListener("pointerup", release);
  map.root.addEventListener("pointercancel", release);
  map.root.addEventListener("contextmenu", (event) => event.preventDefault());

  /** @param {WheelEvent} event */
  function wheel(event) {
    event.preventDefault();
    const by_px = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    map.look((camera) => camera.zoom(Math.exp(-by_px / WHEEL_PX_PER_E), place(event)));
  }
  map.root.addEventListener("wheel", wheel, { passive: false });

  map.root.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey) return;
    const arrow = ARROWS[event.key];
    if (map.onKey(event)) return event.preventDefault();
    if (arrow) map.look((camera) => camera.pan([-arrow[0] * KEY_PAN_PX, arrow[1] * KEY_PAN_PX]));
    else if (event.key === "+" || event.key === "=") map.zoom(ZOOM_STEP);
    else if (event.key === "-") map.zoom(1 / ZOOM_STEP);
    else if (event.key === "0") map.fit();
    else return;
    event.preventDefault();
  });
}
