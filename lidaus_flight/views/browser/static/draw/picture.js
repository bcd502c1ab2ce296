// The picture of a floor plan: bringing it in, scaling and straightening it, and tracing the outer walls over it.

/** @import { FloorMap } from "../map/map.js" */
/** @import { Store } from "./store.js" */
import { call } from "../api.js";
import { ask, byId, setText } from "../dom.js";
import { box, distance, extent, isInside, middle, minus, plus, roomiest, rounded, shifted, times } from "./geometry.js";
import { thingsOf } from "./things.js";

const FIRST_WIDTH_M = 10; // until it is scaled
const LEAST_TILT_DEG = 0.4; // less is a slip of the hand

/** @param {string} name */
export const pictureAddress = (name) => `floor-plan?${new URLSearchParams({ name })}`;

/** @param {string} path @param {File[]} files */
export function upload(path, files) {
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return call(path, form);
}

/** Whether the floor is still just the picture's frame. @param {Draft} draft */
function isUntraced({ outline_m, floor_plan_m }) {
  return floor_plan_m !== null && String(outline_m) === String(box(...floor_plan_m));
}

/** @param {Draft} draft @param {XY} low_m @param {XY} size_m @param {boolean} isFloor */
function place(draft, low_m, size_m, isFloor) {
  draft.floor_plan_m = [rounded(low_m), rounded(plus(low_m, size_m))];
  if (!isFloor) return;
  draft.outline_m = box(...draft.floor_plan_m);
  draft.home_m = rounded(middle(...draft.floor_plan_m));
  draft.map = null;
}

/** Upload a picture. Returns the change that lays it under the floor at `under_m`, or else makes it the floor.
 * @param {File} file @param {Bounds | null} under_m @returns {Promise<Change>} */
export async function addPicture(file, under_m) {
  const { name, width, height } = await upload("floor-plan", [file]);
  const [x0, y0, x1] = under_m ?? [0, 0, FIRST_WIDTH_M];
  return (draft) => {
    draft.floor_plan = name;
    place(draft, [x0, y0], times([1, height / width], x1 - x0), !under_m);
  };
}

/** Ask how far apart two points really are, and scale the picture to that. Returns the tool to go on with.
 * @param {Store} store @param {FloorMap} map @param {XY} from_m @param {XY} to_m */
export async function scalePicture(store, map, from_m, to_m) {
  const { floor_plan, floor_plan_m } = store.draft;
  if (!floor_plan || !floor_plan_m) return "select";
  const angle_deg = (Math.atan2(to_m[1] - from_m[1], to_m[0] - from_m[0]) * 180) / Math.PI;
  const tilt_deg = angle_deg - 90 * Math.round(angle_deg / 90);
  byId("scale-form", HTMLFormElement).reset();
  byId("scale-tilted").hidden = Math.abs(tilt_deg) < LEAST_TILT_DEG;
  setText(byId("scale-tilt"), Math.abs(tilt_deg).toFixed(1));
  if ((await ask("scale-dialog")) !== "scale") return "scale";

  const straight = byId("scale-straighten", HTMLInputElement).checked && (await straightened(floor_plan, tilt_deg));
  const scale = byId("scale-length", HTMLInputElement).valueAsNumber / distance(from_m, to_m);
  const [low_m, high_m] = floor_plan_m;
  const size_m = straight ? times(straight.size, high_m[0] - low_m[0]) : minus(high_m, low_m);
  const isFloor = isUntraced(store.draft);
  store.edit((draft) => {
    draft.floor_plan = straight ? straight.name : floor_plan;
    place(draft, isFloor ? low_m : plus(from_m, times(minus(low_m, from_m), scale)), times(size_m, scale), isFloor);
  });
  store.select(isFloor ? null : "picture");
  map.fit();
  return isFloor ? "outline" : "select";
}

/** Upload a copy that is turned clockwise. Returns its name, and its size in widths of the original.
 * @param {string} name @param {number} angle_deg @returns {Promise<{ name: string, size: XY }>} */
async function straightened(name, angle_deg) {
  const image = Object.assign(new Image(), { src: pictureAddress(name) });
  await image.decode();
  const angle = (angle_deg * Math.PI) / 180;
  const [cos, sin] = [Math.abs(Math.cos(angle)), Math.abs(Math.sin(angle))];
  const canvas = new OffscreenCanvas(image.width * cos + image.height * sin, image.width * sin + image.height * cos);
  const context = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.fillStyle = "white";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.translate(canvas.width / 2, canvas.height / 2);
  context.rotate(angle);
  context.drawImage(image, -image.width / 2, -image.height / 2);
  const blob = await canvas.convertToBlob({ type: "image/jpeg", quality: 0.92 });
  const stored = await upload("floor-plan", [new File([blob], name.replace(/(\.\w+)?$/, "-straight.jpg"))]);
  return { name: stored.name, size: times([canvas.width, canvas.height], 1 / image.width) };
}

/** Set the outer walls. The first tracing over a picture also makes their corner (0, 0), as a tape measure would.
 * @param {Store} store @param {FloorMap} map @param {XY[]} corners_m */
export function traceOutline(store, map, corners_m) {
  const isFirst = isUntraced(store.draft);
  const by_m = times(extent(corners_m)[0], isFirst ? -1 : 0);
  const others = thingsOf(store.draft).filter(({ key }) => key !== "floor" && !key.startsWith("door"));
  store.edit((draft) => {
    if (isFirst) for (const thing of others) thing.move(draft, by_m);
    draft.outline_m = shifted(corners_m, by_m);
    draft.map = null;
    if (isFirst || !isInside(draft.home_m, draft.outline_m)) draft.home_m = roomiest(draft.outline_m);
  });
  map.look((camera) => (camera.corner_m = plus(camera.corner_m, by_m)));
}
