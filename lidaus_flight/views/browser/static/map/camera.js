// Which part of the floor is on the screen.

const MARGIN_PX = 40;
const LEAST_PX_PER_M = 0.3;
const MOST_PX_PER_M = 1500;

export class Camera {
  /** The point of the floor at the top left corner. @type {XY} */
  corner_m = [0, 0];
  px_per_m = 50;

  /** @param {number[]} at_m @returns {XY} */
  toScreen([x, y]) {
    return [(x - this.corner_m[0]) * this.px_per_m, (this.corner_m[1] - y) * this.px_per_m];
  }

  /** @param {XY} at_px @returns {XY} */
  toFloor([across, down]) {
    return [this.corner_m[0] + across / this.px_per_m, this.corner_m[1] - down / this.px_per_m];
  }

  /** The `d` of a path through these points. @param {number[][]} points_m */
  line(points_m) {
    return points_m.map((at_m, i) => `${i ? "L" : "M"}${this.toScreen(at_m).map((px) => px.toFixed(1))}`).join("");
  }

  /** @param {XY} by_px */
  pan([across, down]) {
    this.corner_m = this.toFloor([-across, -down]);
  }

  /** @param {number} factor @param {XY} about_px the point that stays where it is */
  zoom(factor, about_px) {
    this.#aim(this.toFloor(about_px), about_px, this.px_per_m * factor);
  }

  /** @param {Bounds} bounds_m @param {XY} size_px */
  fit([x0, y0, x1, y1], [width, height]) {
    const px_per_m = Math.min((width - 2 * MARGIN_PX) / (x1 - x0), (height - 2 * MARGIN_PX) / (y1 - y0));
    this.#aim([(x0 + x1) / 2, (y0 + y1) / 2], [width / 2, height / 2], px_per_m);
  }

  /** @param {XY} at_m @param {XY} at_px @param {number} px_per_m */
  #aim(at_m, at_px, px_per_m) {
    this.px_per_m = Math.min(Math.max(px_per_m, LEAST_PX_PER_M), MOST_PX_PER_M);
    this.corner_m = [at_m[0] - at_px[0] / this.px_per_m, at_m[1] + at_px[1] / this.px_per_m];
  }
}
