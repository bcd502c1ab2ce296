// Walls and doors. A mission file has neither: it has thin obstacles as high as the ceiling.
// Such pieces in a line are read as one wall, and the gaps between them as its doors.

import { clamp, distance, dot, isInside, left, middle, minus, plus, rounded, times } from "./geometry.js";

/**
 * @typedef {object} Wall
 * @property {XY} from_m the ends of its centre line
 * @property {XY} to_m
 * @property {number} thickness_m
 * @property {XY[]} doors_m where each door begins and ends, measured from `from_m`, in order
 * @property {number[]} pieces the indices of its obstacles, in order
 */

export const MAX_THICKNESS_M = 0.4;
export const DOOR_M = { least: 0.3, usual: 0.9, most: 2 };
const BELOW_CEILING_M = 0.05; // as in space/building.py
const TOLERANCE_M = 0.006; // corners are rounded to the millimetre

/** @param {Obstacle} obstacle @param {Draft} draft */
export const isTall = (obstacle, draft) => obstacle.height_m >= draft.ceiling_m - BELOW_CEILING_M;
/** @param {Wall} wall */
export const lengthOf = (wall) => distance(wall.from_m, wall.to_m);
/** @param {Wall} wall */
export const direction = (wall) => times(minus(wall.to_m, wall.from_m), 1 / lengthOf(wall));
/** @param {Wall} wall @param {XY} at_m */
export const along = (wall, at_m) => dot(minus(at_m, wall.from_m), direction(wall));
/** @param {Wall} wall @param {number} along_m */
export const pointAt = (wall, along_m) => plus(wall.from_m, times(direction(wall), along_m));
/** The shortest piece whose length can still be told from its thickness. @param {Wall} wall */
export const stub_m = (wall) => wall.thickness_m + 0.01;

/** The corners of a stretch of a wall. @param {Wall} wall @param {XY} stretch_m */
export function cornersOf(wall, [begin_m, end_m] = [0, lengthOf(wall)]) {
  const [a, b, half] = [
    pointAt(wall, begin_m),
    pointAt(wall, end_m),
    times(left(direction(wall)), wall.thickness_m / 2),
  ];
  return [minus(a, half), minus(b, half), plus(b, half), plus(a, half)].map(rounded);
}

/** The obstacle as a wall without doors, pointing right or else up. @param {Obstacle} obstacle @param {number} index
 * @returns {Wall[]} */
function asPiece({ corners_m }, index) {
  if (corners_m.length !== 4) return [];
  const isLongFirst = distance(corners_m[0], corners_m[1]) > distance(corners_m[1], corners_m[2]);
  const [a, b, c, d] = isLongFirst ? corners_m : [...corners_m.slice(1), corners_m[0]];
  const skew_m = distance(middle(a, c), middle(b, d)) + Math.abs(distance(a, c) - distance(b, d));
  const thickness_m = distance(b, c);
  if (skew_m > TOLERANCE_M || thickness_m > MAX_THICKNESS_M + TOLERANCE_M || distance(a, b) - thickness_m < TOLERANCE_M)
    return [];
  const [from_m, to_m] = [middle(a, d), middle(b, c)].sort((p, q) => p[0] - q[0] || p[1] - q[1]);
  return [{ from_m, to_m, thickness_m, doors_m: [], pieces: [index] }];
}

/** The wall with the piece added, if a door lies between them. @param {Wall} wall @param {Wall} piece
 * @param {Obstacle[]} tall @returns {Wall | null} */
function joined(wall, piece, tall) {
  const whole = { ...wall, to_m: piece.to_m, pieces: [...wall.pieces, ...piece.pieces] };
  const [begin_m, end_m] = [along(whole, wall.to_m), along(whole, piece.from_m)];
  const isDoorWide = Math.abs(clamp(end_m - begin_m, DOOR_M.least, DOOR_M.most) - (end_m - begin_m)) < TOLERANCE_M;
  if (!isDoorWide || Math.abs(wall.thickness_m - piece.thickness_m) > TOLERANCE_M) return null;
  const offLine_m = distance(wall.to_m, pointAt(whole, begin_m)) + distance(piece.from_m, pointAt(whole, end_m));
  const within_m = [begin_m + 0.02, (begin_m + end_m) / 2, end_m - 0.02].map((along_m) => pointAt(whole, along_m));
  const isBlocked = () => within_m.some((at_m) => tall.some((other) => isInside(at_m, other.corners_m)));
  return offLine_m < TOLERANCE_M && !isBlocked() ? { ...whole, doors_m: [...wall.doors_m, [begin_m, end_m]] } : null;
}

/** @param {Draft} draft */
export function wallsOf(draft) {
  const tall = draft.obstacles.filter((obstacle) => isTall(obstacle, draft));
  const pieces = draft.obstacles.flatMap((obstacle, i) => (isTall(obstacle, draft) ? asPiece(obstacle, i) : []));
  /** @type {Wall[]} */
  const walls = [];
  for (const piece of pieces.sort((a, b) => a.from_m[0] - b.from_m[0] || a.from_m[1] - b.from_m[1])) {
    const longer = walls.map((wall) => joined(wall, piece, tall));
    const found = longer.findIndex(Boolean);
    walls[found < 0 ? walls.length : found] = longer[found] ?? piece;
  }
  return walls.sort((a, b) => Math.min(...a.pieces) - Math.min(...b.pieces));
}

/** Write a wall's pieces into the draft, in place of those that it had. A door that no longer fits is closed.
 * @param {Draft} draft @param {Wall} wall */
export function putWall(draft, wall) {
  if (lengthOf(wall) < stub_m(wall)) return;
  const least_m = stub_m(wall) - 1e-6;
  /** @type {XY[]} */
  const stretches_m = [];
  let begin_m = 0;
  for (const [from_m, to_m] of wall.doors_m.toSorted((a, b) => a[0] - b[0])) {
    if (from_m - begin_m < least_m || lengthOf(wall) - to_m < least_m) continue;
    stretches_m.push([begin_m, from_m]);
    begin_m = to_m;
  }
  stretches_m.push([begin_m, lengthOf(wall)]);
  const kept = wall.pieces.toSorted((a, b) => a - b).slice(0, stretches_m.length); // so that the wall keeps its key
  const old = wall.pieces.filter((index) => kept.includes(index)).map((index) => draft.obstacles[index]);
  const like = old[0] ?? { name: "wall", height_m: draft.ceiling_m, open_below: false };
  stretches_m.forEach((stretch_m, i) => {
    if (old[i]) old[i].corners_m = cornersOf(wall, stretch_m);
    else draft.obstacles.push({ ...like, source: null, corners_m: cornersOf(wall, stretch_m) });
  });
  draft.obstacles = draft.obstacles.filter((_, index) => kept.includes(index) || !wall.pieces.includes(index));
}

/** The wall with one more door, as near as it fits to this place and width; null if there is no room for one.
 * @param {Wall} wall @param {number} centre_m @param {number} width_m @returns {Wall | null} */
export function withDoor(wall, centre_m, width_m) {
  const before_m = Math.max(0, ...wall.doors_m.flatMap(([from_m, to_m]) => (from_m <= centre_m ? [to_m] : [])));
  const after_m = Math.min(lengthOf(wall), ...wall.doors_m.flatMap(([from_m]) => (from_m > centre_m ? [from_m] : [])));
  const [least_m, most_m] = [before_m + stub_m(wall), after_m - stub_m(wall)];
  const wide_m = Math.min(clamp(width_m, DOOR_M.least, DOOR_M.most), most_m - least_m);
  const from_m = clamp(centre_m - wide_m / 2, least_m, most_m - wide_m);
  return wide_m < DOOR_M.least ? null : { ...wall, doors_m: [...wall.doors_m, [from_m, from_m + wide_m]] };
}
