// Points and polygons on the floor, in metres.

/** @type {(a: XY, b: XY) => XY} */
export const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
/** @type {(a: XY, b: XY) => XY} */
export const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
/** @type {(a: XY, factor: number) => XY} */
export const times = (a, factor) => [a[0] * factor, a[1] * factor];
/** @type {(a: XY, b: XY) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
/** @type {(a: XY, b: XY) => number} */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
/** @type {(a: XY, b: XY) => XY} */
export const middle = (a, b) => times(plus(a, b), 0.5);
/** A quarter turn anticlockwise. @type {(a: XY) => XY} */
export const left = (a) => [-a[1], a[0]];
/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
/** To the millimetre. @type {(value_m: number) => number} */
export const round = (value_m) => Math.round(value_m * 1000) / 1000 || 0;
/** @type {(a: XY) => XY} */
export const rounded = (a) => [round(a[0]), round(a[1])];
/** @type {(points: XY[], by: XY) => XY[]} */
export const shifted = (points, by) => points.map((point) => rounded(plus(point, by)));

/** @param {XY[]} points @returns {[XY, XY]} the least corner and the greatest */
export function extent(points) {
  const [xs, ys] = [points.map(([x]) => x), points.map(([, y]) => y)];
  return [
    [Math.min(...xs), Math.min(...ys)],
    [Math.max(...xs), Math.max(...ys)],
  ];
}

/** The rectangle along the axes that has these two opposite corners. @param {XY} a @param {XY} b @returns {XY[]} */
export function box(a, b) {
  const [[x0, y0], [x1, y1]] = extent([rounded(a), rounded(b)]);
  return [
    [x0, y0],
    [x1, y0],
    [x1, y1],
    [x0, y1],
  ];
}

/** @param {XY[]} corners @returns {[XY, XY][]} */
export function sides(corners) {
  return corners.map((corner, i) => [corner, corners[(i + 1) % corners.length]]);
}

/** @param {XY[]} corners */
export function isBox(corners) {
  return corners.length === 4 && sides(corners).every(([a, b]) => (a[0] === b[0]) !== (a[1] === b[1]));
}

/** Without a corner that lies on the next one. @param {XY[]} corners */
export function distinct(corners) {
  return sides(corners).flatMap(([a, b]) => (distance(a, b) > 0 ? [a] : []));
}

/** About the middle of their extent. @param {XY[]} points @param {number} angle_deg anticlockwise */
export function turned(points, angle_deg) {
  const [centre, angle] = [middle(...extent(points)), (angle_deg * Math.PI) / 180];
  return points
    .map((point) => minus(point, centre))
    .map((arm) => rounded(plus(centre, plus(times(arm, Math.cos(angle)), times(left(arm), Math.sin(angle))))));
}

/** @param {XY} point @param {XY[]} corners */
export function isInside([x, y], corners) {
  const crossed = sides(corners).filter(
    ([a, b]) => a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) / (b[1] - a[1])) * (b[0] - a[0]),
  );
  return crossed.length % 2 === 1;
}

/** @param {XY} point @param {XY[]} corners */
export function distanceToRim(point, corners) {
  const gaps = sides(corners).map(([a, b]) => {
    const side = minus(b, a);
    return distance(point, plus(a, times(side, clamp(dot(minus(point, a), side) / dot(side, side) || 0, 0, 1))));
  });
  return Math.min(...gaps);
}

/** A point well inside a polygon, found on a coarse grid. @param {XY[]} corners */
export function roomiest(corners) {
  const STEPS = 16;
  const [low, high] = extent(corners);
  const step = times(minus(high, low), 1 / STEPS);
  const points = Array.from({ length: STEPS ** 2 }, (_, i) =>
    plus(low, [step[0] * (i % STEPS), step[1] * Math.floor(i / STEPS)]),
  );
  const room = points.map((point) => (isInside(point, corners) ? distanceToRim(point, corners) : 0));
  return rounded(points[room.indexOf(Math.max(...room))]);
}
