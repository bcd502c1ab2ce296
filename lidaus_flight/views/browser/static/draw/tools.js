// The tools that add to the floor. Each takes points, whether they come from clicks, a drag or the keyboard.

/** @import { FloorMap } from "../map/map.js" */
/** @import { Store } from "./store.js" */
import { announce, attempt } from "../api.js";
import { box, distance, distanceToRim, distinct, isBox, isInside, round } from "./geometry.js";
import { scalePicture, traceOutline } from "./picture.js";
import { GRID_M } from "./snap.js";
import { wallKey } from "./wall-things.js";
import { along, cornersOf, DOOR_M, putWall, wallsOf, withDoor } from "./walls.js";

/**
 * @typedef {object} Tool
 * @property {string} label
 * @property {string} key its shortcut
 * @property {string} hint
 * @property {number} points how many it takes; Infinity: until the first or the last is given again
 * @property {"line" | "box"} [sketch] what is shown between them
 * @property {boolean} [isExact] its points do not snap
 * @property {(points_m: XY[]) => void} use
 */

const WALL_M = 0.1;
const FURNITURE_HEIGHT_M = 0.75;
const LYING_M = 0.03; // a device's antenna, above what it lies on
const DOOR_REACH_PX = 30;

/** @param {Store} store @param {FloorMap} map @param {() => string[]} wantedIds @param {(name: string) => void} choose
 * @returns {Record<string, Tool>} */
export function makeTools(store, map, wantedIds, choose) {
  /** Add something, and select it if that worked. @param {string} key @param {Change} change */
  function add(key, change) {
    const before = store.draft;
    store.edit(change);
    if (store.draft !== before) store.select(key);
  }
  const nextObstacle = () => `obstacle ${store.draft.obstacles.length}`;

  return {
    select: {
      label: "Select",
      key: "v",
      hint: "Click a thing to select it, then drag it or its handles. Drag the background to pan, and scroll to zoom.",
      points: 0,
      use() {},
    },
    outline: {
      label: "Outer walls",
      key: "o",
      hint: "Click each corner of the floor, and then the first one again. For a rectangle, drag from corner to corner.",
      points: Infinity,
      sketch: "line",
      use(points_m) {
        const corners_m = distinct(points_m.length === 2 ? box(points_m[0], points_m[1]) : points_m);
        if (corners_m.length < 3) return;
        traceOutline(store, map, corners_m);
        choose("select");
        store.select("floor");
      },
    },
    wall: {
      label: "Wall",
      key: "w",
      hint: "Click the two ends of a wall, or drag from one to the other. Draw it whole, and then add its doors.",
      points: 2,
      sketch: "line",
      use: ([from_m, to_m]) =>
        add(nextObstacle(), (draft) => putWall(draft, { from_m, to_m, thickness_m: WALL_M, doors_m: [], pieces: [] })),
    },
    door: {
      label: "Door",
      key: "d",
      hint: "Click an inner wall where a door stands open.",
      points: 1,
      isExact: true,
      use([at_m]) {
        const walls = wallsOf(store.draft);
        const gaps_m = walls.map((wall) => distanceToRim(at_m, cornersOf(wall)));
        const wall = walls[gaps_m.indexOf(Math.min(DOOR_REACH_PX / map.camera.px_per_m, ...gaps_m))];
        if (!wall) return announce("A door goes into an inner wall. Draw the wall first, and then click it.", "news");
        const centre_m = Math.round(along(wall, at_m) / GRID_M) * GRID_M;
        const opened = withDoor(wall, centre_m, DOOR_M.usual);
        if (!opened) return announce("There is no room for a door at that place.", "news");
        add(wallKey(wall), (draft) => putWall(draft, opened));
        const rebuilt = wallsOf(store.draft).find((each) => wallKey(each) === wallKey(wall));
        const index = rebuilt?.doors_m.findIndex(([, end_m]) => end_m >= along(rebuilt, at_m)) ?? -1;
        if (index >= 0) store.select(`door ${index} of ${wallKey(wall)}`);
      },
    },
    furniture: {
      label: "Furniture",
      key: "f",
      hint: "Click two opposite corners, or drag from one to the other. The drone flies round furniture, never over it.",
      points: 2,
      sketch: "box",
      use([from_m, to_m]) {
        const item = {
          source: null,
          name: "",
          corners_m: box(from_m, to_m),
          height_m: FURNITURE_HEIGHT_M,
          open_below: false,
        };
        if (isBox(item.corners_m)) add(nextObstacle(), (draft) => void draft.obstacles.push(item));
      },
    },
    home: {
      label: "Home",
      key: "h",
      hint: "Click where the drone takes off and lands. It will stand there facing right, along +x.",
      points: 1,
      use: ([at_m]) => add("home", (draft) => void (draft.home_m = at_m)),
    },
    device: {
      label: "Device",
      key: "b",
      hint: "Click to hide a device for the dry run to find. A real flight ignores these.",
      points: 1,
      use([at_m]) {
        const below = store.draft.obstacles.filter((obstacle) => isInside(at_m, obstacle.corners_m));
        const top_m = Math.max(0, ...below.map((obstacle) => obstacle.height_m)) + LYING_M;
        const z = round(top_m < store.draft.ceiling_m ? top_m : store.draft.ceiling_m / 2);
        const id = freeId(store.draft, wantedIds());
        add(
          `device ${store.draft.devices.length}`,
          (draft) => void draft.devices.push({ source: null, id, position_m: [...at_m, z] }),
        );
      },
    },
    scale: {
      label: "Scale",
      key: "s",
      hint: "Click two points of the picture whose real distance you know, such as the ends of the longest wall.",
      points: 2,
      sketch: "line",
      isExact: true,
      use([from_m, to_m]) {
        if (distance(from_m, to_m) > 0) attempt(async () => choose(await scalePicture(store, map, from_m, to_m)));
      },
    },
  };
}

/** One that the mission looks for, or else a made-up address. @param {Draft} draft @param {string[]} wanted */
function freeId(draft, wanted) {
  const used = new Set(draft.devices.map((device) => device.id));
  const madeUp = Array.from({ length: used.size + 1 }, (_, i) => (i + 1).toString(16).toUpperCase().padStart(4, "0"));
  const ids = [...wanted, ...madeUp.map((hex) => `C0:00:00:00:${hex.slice(0, 2)}:${hex.slice(2)}`)];
  return ids.filter((id) => !used.has(id))[0];
}
