// Painting what can be dragged. It has the classes of styles/floor.css, and so looks as it does in every other map.

/** @import { Camera } from "../map/camera.js" */
/** @import { Pen } from "./pen.js" */
import { svg } from "../dom.js";
import { box, distance, extent, middle, minus } from "./geometry.js";
import { pictureAddress } from "./picture.js";
import { thingsOf } from "./things.js";
import { isTall } from "./walls.js";

const LETTER_PX = 7; // wide

/** @param {Camera} camera @param {string} style @param {XY[]} corners_m */
const area = (camera, style, corners_m) => svg("path", { class: style, d: `${camera.line(corners_m)}z` });

/** @param {Camera} camera @param {XY} at_m @param {string} style @param {string} outline @param {string} [label] */
export function symbol(camera, at_m, style, outline, label) {
  const parts = [svg("path", { d: outline }), label && svg("text", {}, label)];
  return svg(
    "g",
    { class: style, transform: `translate(${camera.toScreen(at_m)})` },
    svg("g", { class: "pin" }, ...parts),
  );
}

/** @param {Obstacle} obstacle @param {Draft} draft */
export const kindOf = (obstacle, draft) =>
  isTall(obstacle, draft) ? "wall" : obstacle.open_below ? "desk" : "furniture";

/** The image is kept from one painting to the next, so that it is fetched once. @param {() => void} onMissing */
export function groundPainter(onMissing) {
  const image = svg("image", { class: "floor-plan", preserveAspectRatio: "none" });
  image.addEventListener("error", onMissing);

  /** @param {Camera} camera @param {Draft} draft */
  return (camera, { outline_m, floor_plan, floor_plan_m }) => {
    const floor = outline_m && area(camera, "floor", outline_m);
    if (!floor_plan || !floor_plan_m) return [floor];
    const [[x, bottom], [right, y]] = floor_plan_m.map((corner_m) => camera.toScreen(corner_m));
    for (const [name, value] of Object.entries({
      x,
      y,
      width: right - x,
      height: bottom - y,
      href: pictureAddress(floor_plan),
    })) {
      if (image.getAttribute(name) !== String(value)) image.setAttribute(name, String(value));
    }
    return [floor, image];
  };
}

/** @param {Camera} camera @param {Draft} draft */
export function paintSolids(camera, draft) {
  const doors = thingsOf(draft).filter(({ key }) => key.startsWith("door"));
  return [
    ...draft.obstacles
      .toSorted((a, b) => a.height_m - b.height_m)
      .map((each) => area(camera, kindOf(each, draft), each.corners_m)),
    ...doors.map((door) => area(camera, "door", door.corners_m)),
    draft.outline_m && area(camera, "walls", draft.outline_m),
    ...draft.obstacles.map((obstacle) => !isTall(obstacle, draft) && name(camera, obstacle)),
  ];
}

/** Its name or else its height, if there is room. @param {Camera} camera @param {Obstacle} obstacle */
function name(camera, obstacle) {
  const [low_m, high_m] = extent(obstacle.corners_m);
  const [width, height] = minus(high_m, low_m).map((side_m) => side_m * camera.px_per_m);
  const label = [`${obstacle.name} ${obstacle.height_m} m`.trim(), obstacle.name].find(
    (text) => text.length * LETTER_PX < Math.max(width, height),
  );
  if (!label || Math.min(width, height) < 2 * LETTER_PX) return null;
  const turn = label.length * LETTER_PX < width ? 0 : -90;
  return svg(
    "text",
    {
      class: "name",
      "font-size": 12,
      transform: `translate(${camera.toScreen(middle(low_m, high_m))}) rotate(${turn})`,
    },
    label,
  );
}

/** @param {Camera} camera @param {Draft} draft @param {Setup["symbols"]} symbols */
export function paintMarks(camera, { home_m, devices }, symbols) {
  return [
    ...devices.map(({ position_m: [x, y] }, i) =>
      symbol(camera, [x, y], "device planted", symbols["device found"], String(i + 1)),
    ),
    symbol(camera, home_m, "home", symbols.home),
  ];
}

/** @param {Camera} camera @param {Thing | undefined} thing @param {boolean} withHandles */
export function paintSelection(camera, thing, withHandles) {
  if (!thing?.corners_m.length) return [];
  if (thing.corners_m.length === 1) return [symbol(camera, thing.corners_m[0], "selected", "M-14-15h28v28h-28z")];
  const handles = (withHandles ? thing.handles : []).map(({ at_m, adds }) =>
    adds ? symbol(camera, at_m, "handle adds", "M-4 0h8M0-4v8") : symbol(camera, at_m, "handle", "M-4-4h8v8h-8z"),
  );
  return [area(camera, "selected", thing.corners_m), ...handles];
}

/** What is half drawn, and the figures at the cursor. @param {Camera} camera @param {Pen} pen */
export function paintSketch(camera, { tool, points_m, cursor_m }) {
  if (!tool.points || !cursor_m) return [];
  const last_m = points_m.at(-1);
  const isBoxed = last_m && tool.sketch === "box";
  /** @param {number[]} values_m @param {string} joint */
  const metres = (values_m, joint) => `${values_m.map((value_m) => value_m.toFixed(2)).join(joint)} m`;
  const size =
    last_m &&
    (isBoxed ? metres(minus(cursor_m, last_m).map(Math.abs), " × ") : metres([distance(cursor_m, last_m)], ""));
  const [x, y] = camera.toScreen(cursor_m);
  return [
    isBoxed
      ? area(camera, "sketch", box(last_m, cursor_m))
      : svg("path", { class: "sketch", d: camera.line([...points_m, cursor_m]) }),
    ...points_m.map((at_m) => symbol(camera, at_m, "handle", "M-4-4h8v8h-8z")),
    symbol(camera, cursor_m, "cursor", "M-10 0h20M0-10v20"),
    !tool.isExact && svg("text", { class: "measure", x: x + 12, y: y - 12 }, size ?? metres(cursor_m, ", ")),
  ];
}
