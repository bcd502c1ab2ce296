// The drone and its path, as Watch and Review paint them.

/** @import { Camera } from "./camera.js" */
import { svg } from "../dom.js";

const BODY = "M13 0L-9 9L-4 0L-9-9z"; // it points along its heading

/** @param {string} style @param {string} outline @returns {Tree} */
export function legendKey(style, outline) {
  return [
    "svg",
    { class: "key", viewBox: "-13 -13 26 26", "aria-hidden": "true" },
    [["path", { class: style, d: outline }, []]],
  ];
}

export const DRONE_LEGEND = { drone: legendKey("drone", BODY), "ranger beam": legendKey("beam", "M-11 0h20v-4v8") };

/** Each sortie is a line of its own. @param {Camera} camera @param {Step[]} steps */
export function paintPath(camera, steps) {
  const starts = steps.flatMap(([, , sortie], i) => (sortie === steps[i - 1]?.[2] ? [] : [i]));
  return svg("path", {
    class: "path",
    d: starts.map((start, i) => camera.line(steps.slice(start, starts[i + 1]))).join(""),
  });
}

/** @param {Camera} camera @param {Drone} drone */
export function paintDrone(camera, { position_m, heading_deg, beams, region_m }) {
  if (!position_m.every(Number.isFinite)) return [];
  const rays = beams.flatMap(([angle_deg, range_m]) =>
    range_m === null
      ? []
      : [
          svg("path", {
            class: "beam",
            transform: `rotate(${-angle_deg})`,
            d: `M0 0h${range_m * camera.px_per_m}v-5v10`,
          }),
        ],
  );
  const transform = `translate(${camera.toScreen(position_m)}) rotate(${-heading_deg})`;
  return [
    svg("g", { transform }, ...rays, svg("path", { class: "drone", d: BODY })),
    ...(region_m ? [svg("path", { class: "whereabouts", d: `${camera.line(region_m)}z` })] : []),
  ];
}
