// From the pointer and the keyboard to edits: points for the tool in hand, or a drag of what is selected.

/** @import { FloorMap } from "../map/map.js" */
/** @import { Store } from "./store.js" */
/** @import { Tool } from "./tools.js" */
import { ARROWS } from "../map/gestures.js";
import { clamp, distance, minus, plus, rounded, times } from "./geometry.js";
import { GRID_M, Snap } from "./snap.js";
import { thingAt } from "./things.js";

const SNAP_PX = 7;
const REACH_PX = { mouse: 8, finger: 16 };
const SHIFTED_STEPS = 10;

export class Pen {
  /** The points that the tool has been given so far. @type {XY[]} */
  points_m = [];
  /** Where the next one would be. @type {XY | null} */
  cursor_m = null;
  snaps = true;
  onSketch = () => {};

  /** @param {Store} store @param {FloorMap} map @param {Tool} tool */
  constructor(store, map, tool) {
    this.store = store;
    this.map = map;
    this.tool = tool;
    map.onPress = (at_m, event) => (this.tool.points ? this.#draw(at_m, event) : this.#grab(at_m, event));
    map.onHover = (at_m, event) => this.#hover(at_m, event);
    map.onClick = () => store.select(null);
    map.onKey = (event) => (this.tool.points ? this.#drawByKey(event) : this.#nudge(event));
  }

  /** Take a tool, and drop what was half drawn. @param {Tool} tool */
  take(tool) {
    [this.tool, this.points_m] = [tool, []];
    this.map.root.dataset.pointer = tool.points ? "draw" : "";
    this.onSketch();
  }

  /** @param {PointerEvent} event */
  #reach_m(event) {
    return REACH_PX[event.pointerType === "touch" ? "finger" : "mouse"] / this.map.camera.px_per_m;
  }

  /** @param {PointerEvent} event @param {string} [except] */
  #snap(event, except) {
    const isOn = this.snaps && !event.altKey && !this.tool.isExact;
    return new Snap(this.store.draft, isOn ? SNAP_PX / this.map.camera.px_per_m : 0, except);
  }

  /** @param {XY} at_m @param {PointerEvent} event */
  #hover(at_m, event) {
    if (this.tool.points) {
      const beside_m = this.tool.sketch === "line" ? [...this.points_m.slice(0, 1), ...this.points_m.slice(-1)] : [];
      this.cursor_m = this.#snap(event, this.tool.points === Infinity ? "floor" : undefined).point(at_m, beside_m);
      this.onSketch();
    } else {
      const { handle, thing } = this.#under(at_m, event);
      this.map.root.dataset.pointer = handle ? "handle" : thing ? "thing" : "";
    }
  }

  /** A drag gives both points of a tool that takes two. @param {XY} at_m @param {PointerEvent} event @returns {Drag} */
  #draw(at_m, event) {
    this.#hover(at_m, event);
    const isFirst = this.tool.points > 1 && !this.points_m.length;
    if (isFirst) this.#give(0);
    return {
      move: (to_m, moving) => this.#hover(to_m, moving),
      end: (_, __, moved) => {
        if (moved || !isFirst) this.#give(this.#reach_m(event), moved && isFirst);
      },
      cancel: () => isFirst && this.take(this.tool),
    };
  }

  /** Give the tool the cursor's point. @param {number} reach_m within which it is the same as an earlier one */
  #give(reach_m, isLast = false) {
    const at_m = this.cursor_m;
    if (!at_m) return;
    const ends_m = [...this.points_m.slice(0, 1), ...this.points_m.slice(-1)];
    const isAgain = ends_m.some((end_m) => distance(end_m, at_m) <= reach_m);
    const points_m = isAgain ? this.points_m : [...this.points_m, at_m];
    const isDone = points_m.length >= this.tool.points || ((isAgain || isLast) && points_m.length > 1);
    this.points_m = isDone ? [] : points_m;
    if (isDone) this.tool.use(points_m);
    this.onSketch();
  }

  /** @param {XY} at_m @param {PointerEvent} event */
  #under(at_m, event) {
    const reach_m = this.#reach_m(event);
    const handle = this.store.thing?.handles.find((each) => distance(each.at_m, at_m) <= reach_m);
    const thing = handle ? this.store.thing : thingAt(this.store.draft, at_m, reach_m, this.store.selected);
    return { handle, thing };
  }

  /** @param {XY} from_m @param {PointerEvent} event @returns {Drag | null} */
  #grab(from_m, event) {
    const { handle, thing } = this.#under(from_m, event);
    if (!thing) return null;
    this.store.select(thing.key);
    /** @type {(to_m: XY, event: PointerEvent) => Change} */
    const change = (to_m, moving) => (draft) => {
      const snap = this.#snap(moving, thing.key);
      if (handle) handle.drag(draft, snap.point(to_m, handle.beside_m));
      else thing.move(draft, snap.shift(thing.corners_m, minus(to_m, from_m)));
    };
    return {
      move: (to_m, moving) => this.store.tryOut(change(to_m, moving)),
      end: (to_m, ending, moved) => moved && this.store.edit(change(to_m, ending)),
      cancel: () => this.store.tryOut(null),
    };
  }

  /** @param {KeyboardEvent} event */
  #step_m(event) {
    const arrow = ARROWS[event.key];
    return arrow && times(arrow, GRID_M * (event.shiftKey ? SHIFTED_STEPS : 1));
  }

  /** @param {KeyboardEvent} event */
  #nudge(event) {
    const [by_m, thing] = [this.#step_m(event), this.store.thing];
    if (by_m && thing) this.store.edit((draft) => thing.move(draft, by_m));
    return Boolean(by_m && thing);
  }

  /** The arrow keys move a cursor, which begins on the home mark, and Enter clicks. @param {KeyboardEvent} event */
  #drawByKey(event) {
    const by_m = this.#step_m(event);
    if (!by_m && event.key !== "Enter" && event.key !== " ") return false;
    this.cursor_m = rounded(plus(this.cursor_m ?? this.store.draft.home_m, by_m ?? [0, 0]));
    if (!by_m) this.#give(0);
    const at_px = this.map.camera.toScreen(this.cursor_m);
    const [across, down] = at_px.map((px, k) => clamp(px, 20, this.map.size_px[k] - 20) - px);
    this.map.look((camera) => camera.pan([across, down])); // keep it in sight
    return true;
  }
}
