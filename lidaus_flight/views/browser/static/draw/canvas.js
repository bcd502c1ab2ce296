// The map of Draw: the draft, with the planner's route or refusal on it.

/** @import { Pen } from "./pen.js" */
/** @import { Store } from "./store.js" */
import { attempt, call } from "../api.js";
import { byId, setText } from "../dom.js";
import { legendKey } from "../map/drone.js";
import { FloorMap } from "../map/map.js";
import { box, clamp, extent } from "./geometry.js";
import { groundPainter, kindOf, paintMarks, paintSelection, paintSketch, paintSolids, symbol } from "./paint.js";
import { pictureAddress } from "./picture.js";

const CALLOUT_GAP_PX = 22;

export class Canvas {
  /** @type {Preview["refusal"]} */
  #refusal;
  /** @type {Layer | null} */
  #robotsMap = null;
  /** @type {Pen | null} */
  #pen = null;
  #store;
  #layers;
  #repaintMarks;

  /** @param {Store} store @param {Setup} setup */
  constructor(store, setup) {
    const map = (this.map = new FloorMap(byId("draw-map"), setup));
    const paintGround = groundPainter(() => attempt(() => call(pictureAddress(store.draft.floor_plan ?? ""))));
    const robots = map.addLayer();
    const ground = map.addOverlay((camera) => paintGround(camera, store.shown));
    map.addGrid();
    const unreachable = map.addLayer();
    const solids = map.addOverlay((camera) => paintSolids(camera, store.shown));
    const route = map.addLayer();
    const marks = map.addOverlay((camera) => [
      ...paintMarks(camera, store.shown, setup.symbols),
      ...paintSelection(camera, store.thing, !this.#pen?.tool.points),
      ...(this.#pen ? paintSketch(camera, this.#pen) : []),
      this.#paintRefusal(),
    ]);
    this.#store = store;
    this.#layers = { robots, unreachable, route };
    this.#repaintMarks = marks;

    store.addEventListener("change", () => {
      const { obstacles, devices, map: robotsName } = store.draft;
      const kinds = ["home", ...obstacles.map((obstacle) => kindOf(obstacle, store.draft))];
      const planted = devices.length ? { "device to find": legendKey("planted", setup.symbols["device found"]) } : {};
      map.explain(this, Object.assign({}, ...kinds.map((kind) => setup.legend[kind]), planted));
      if (!robotsName) robots((this.#robotsMap = null));
      this.#frame();
    });
    store.addEventListener("show", () => [ground, solids, marks].forEach((paint) => paint()));
  }

  /** The box round the floor. @returns {Bounds} */
  get floor_m() {
    const { outline_m, home_m } = this.#store.draft;
    const [low_m, high_m] = extent(outline_m ?? box(home_m, [home_m[0] + 1, home_m[1] + 1]));
    return this.#robotsMap?.bounds_m ?? [...low_m, ...high_m];
  }

  /** @param {Pen} pen */
  follow(pen) {
    this.#pen = pen;
    pen.onSketch = this.#repaintMarks;
  }

  /** @param {Preview} preview */
  show({ map, plan, refusal }) {
    if (map !== undefined) {
      const isAnother = map && String(map.bounds_m) !== String(this.#robotsMap?.bounds_m);
      this.#layers.robots((this.#robotsMap = map));
      this.#frame();
      if (isAnother) this.map.fit();
    }
    this.#layers.unreachable(plan?.unreachable ?? null).classList.add("planned");
    this.#layers.route(plan?.route ?? null).classList.add("planned");
    this.#refusal = refusal;
    this.#repaintMarks();
  }

  #frame() {
    const [x0, y0, x1, y1] = this.floor_m;
    const [low_m, high_m] = extent([[x0, y0], [x1, y1], ...(this.#store.draft.floor_plan_m ?? [])]);
    this.map.frame([...low_m, ...high_m]);
  }

  /** A ring at its place, and its text beside that, on the side that has more room. Without a place, at the top. */
  #paintRefusal() {
    const [callout, place_m, [width, height]] = [byId("callout"), this.#refusal?.place_m, this.map.size_px];
    callout.hidden = !this.#refusal || this.#store.shown !== this.#store.draft || Boolean(this.#pen?.points_m.length);
    if (!this.#refusal) return null;
    setText(callout, this.#refusal.text);
    const [x, y] = place_m ? this.map.camera.toScreen(place_m) : [0, 0];
    const left = x < width / 2 ? x + CALLOUT_GAP_PX : x - CALLOUT_GAP_PX - callout.offsetWidth;
    callout.style.left = `${clamp(left, 0, width - callout.offsetWidth)}px`;
    callout.style.top = `${clamp(y - callout.offsetHeight / 2, CALLOUT_GAP_PX, height - callout.offsetHeight)}px`;
    return place_m ? symbol(this.map.camera, place_m, "refused", "M-17 0a17 17 0 1 0 34 0a17 17 0 1 0-34 0") : null;
  }
}
