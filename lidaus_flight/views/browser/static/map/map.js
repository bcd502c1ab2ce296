// A map that can be panned and zoomed. It stacks layers that the server drew and overlays that the page paints.

import { built, button, fill, html, svg } from "../dom.js";
import { Camera } from "./camera.js";
import { listenForGestures, ZOOM_STEP } from "./gestures.js";

const GRID_PX = 56; // the least gap between two lines of the grid

export class FloorMap {
  camera = new Camera();

  /** A view replaces these. @type {(at_m: XY, event: PointerEvent) => Drag | null} */
  onPress = () => null;
  /** @type {(at_m: XY, event: PointerEvent) => void} */
  onHover = () => {};
  /** @type {(target: Element) => void} */
  onClick = () => {};
  /** True if the key was used. @type {(event: KeyboardEvent) => boolean} */
  onKey = () => false;

  /** @type {(() => void)[]} */
  #painters = [];
  /** @type {Map<object, Legend>} */
  #legends = new Map();
  #legend = html("ul", { class: "legend", "aria-label": "Legend" });
  /** @type {Bounds | null} */
  #bounds_m = null;
  #followsSize = true; // until the user pans or zooms

  /** @param {HTMLElement} place @param {Setup} setup */
  constructor(place, setup) {
    const label = `${place.dataset.label}. Arrow keys pan, plus and minus zoom, and 0 shows it all.`;
    this.root = svg("svg", { class: "drawing", tabindex: 0, role: "application", "aria-label": label });
    const zoom = html(
      "div",
      { class: "zoom" },
      button("+", () => this.zoom(ZOOM_STEP), { "aria-label": "Zoom in" }),
      button("−", () => this.zoom(1 / ZOOM_STEP), { "aria-label": "Zoom out" }),
      button("Fit", () => this.fit(), { title: "Show the whole floor" }),
    );
    place.prepend(this.root, zoom);
    place.after(this.#legend);
    this.#patterns = [...built(setup.hatchings).children]; // a copy of its own, whose pitch follows its zoom
    for (const pattern of this.#patterns) {
      this.root.style.setProperty(`--${pattern.id}`, `url(#${place.id}-${pattern.id})`);
      pattern.id = `${place.id}-${pattern.id}`;
    }
    this.root.append(...this.#patterns);
    listenForGestures(this);
    new ResizeObserver(() => (this.#followsSize ? this.fit() : this.#repaint())).observe(place);
  }

  #patterns;

  /** @returns {XY} */
  get size_px() {
    return [this.root.clientWidth, this.root.clientHeight];
  }

  /** Add a layer on top. Returns the function that fills it. */
  addLayer() {
    const group = svg("g");
    /** @type {Layer | null} */
    let shown = null;
    const place = () => {
      if (!shown) return;
      const scale = this.camera.px_per_m / shown.per_m;
      group.setAttribute("transform", `translate(${this.camera.toScreen(shown.origin_m)}) scale(${scale})`);
      group.style.setProperty("--pin", String(1 / scale));
      for (const pattern of this.#patterns) pattern.setAttribute("patternTransform", `scale(${1 / scale})`);
    };
    this.root.append(group);
    this.#painters.push(place);
    return (/** @type {Layer | null} */ layer) => {
      if (layer !== shown) {
        shown = layer;
        fill(group, ...(layer?.elements ?? []).map(built));
        this.explain(group, layer?.legend ?? {});
        place();
      }
      return group;
    };
  }

  /** Add an overlay on top, painted in pixels. Returns the function that paints it again.
   * @param {(camera: Camera) => (SVGElement | null | false)[]} paint */
  addOverlay(paint) {
    const group = svg("g");
    const repaint = () => fill(group, ...paint(this.camera));
    this.root.append(group);
    this.#painters.push(repaint);
    return repaint;
  }

  /** Add lines at round coordinates, with their figures along two edges. */
  addGrid() {
    this.addOverlay((camera) => {
      const [width, height] = this.size_px;
      const [[x0, y1], [x1, y0]] = [camera.toFloor([0, 0]), camera.toFloor([width, height])];
      const least_m = GRID_PX / camera.px_per_m;
      const step_m = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(least_m))).find((s) => s >= least_m) ?? 1;
      /** @param {number} low @param {number} high */
      const ticks = (low, high) =>
        Array.from(
          { length: (high - low) / step_m + 1 },
          (_, i) => +((Math.ceil(low / step_m) + i) * step_m).toFixed(3),
        );
      const columns = ticks(x0, x1)
        .map((x) => [x, camera.toScreen([x, y0])[0]])
        .filter(([, px]) => px > 30 && px < width - 36);
      const rows = ticks(y0, y1)
        .map((y) => [y, camera.toScreen([x0, y])[1]])
        .filter(([, px]) => px > 16 && px < height - 20);
      const lines = [...columns.map(([, px]) => `M${px} 0V${height}`), ...rows.map(([, px]) => `M0 ${px}H${width}`)];
      return [
        svg("path", { class: "grid", d: lines.join("") }),
        ...columns.map(([x, px]) => svg("text", { class: "tick", x: px + 3, y: height - 5 }, `${x} m`)),
        ...rows.map(([y, px]) => svg("text", { class: "tick", x: 4, y: px - 3 }, `${y} m`)),
      ];
    });
  }

  /** Set one owner's part of the legend. @param {object} owner @param {Legend} legend */
  explain(owner, legend) {
    if (String(Object.keys(this.#legends.get(owner) ?? {})) === String(Object.keys(legend))) return;
    this.#legends.set(owner, legend);
    /** @type {Legend} */
    const all = Object.assign({}, ...this.#legends.values());
    fill(this.#legend, ...Object.entries(all).map(([meaning, key]) => html("li", {}, built(key), meaning)));
  }

  /** Say what "Fit" shows. @param {Bounds} bounds_m */
  frame(bounds_m) {
    this.#bounds_m = bounds_m;
  }

  fit() {
    this.#followsSize = true;
    if (this.#bounds_m && this.size_px[0]) this.camera.fit(this.#bounds_m, this.size_px);
    this.#repaint();
  }

  /** @param {number} factor */
  zoom(factor) {
    this.look((camera) => camera.zoom(factor, [this.size_px[0] / 2, this.size_px[1] / 2]));
  }

  /** @param {(camera: Camera) => void} [move] */
  look(move) {
    this.#followsSize = false;
    move?.(this.camera);
    this.#repaint();
  }

  #repaint() {
    for (const paint of this.#painters) paint();
  }
}
