// Where a device was heard, and how loudly. A louder reading is a larger dot, and a stronger colour too.

/** @import { Camera } from "../map/camera.js" */
import { built, html, svg } from "../dom.js";
import { legendKey } from "../map/drone.js";

const BANDS = 4; // .loudness-0 to .loudness-3 in page.css

/** The least dBm of each band. @param {Heard} heard */
function floors_dbm({ readings }) {
  const levels = readings.map((reading) => reading[3]).sort((a, b) => a - b);
  const [quiet, loud] = [levels[Math.floor(levels.length / 20)], levels[levels.length - 1]]; // without the deepest fades
  const step = Math.max(Math.ceil((loud - quiet) / BANDS), 1);
  return Array.from({ length: BANDS }, (_, band) => (band ? loud + 1 - (BANDS - band) * step : -Infinity));
}

/** @param {Camera} camera @param {Heard} heard @param {number} until_s */
export function paintLoudness(camera, heard, until_s) {
  const floors = floors_dbm(heard);
  return floors.map((floor, band) => {
    const its = heard.readings.filter(
      ([time_s, , , dbm]) => time_s <= until_s && dbm >= floor && !(dbm >= floors[band + 1]),
    );
    const dots = its.map(([, x, y]) => `${camera.line([[x, y]])}h0`);
    return svg("path", { class: `loudness loudness-${band}`, d: dots.join("") });
  });
}

/** @param {Heard} heard @returns {Legend} */
export function loudnessLegend(heard) {
  const floors = heard.readings.length ? floors_dbm(heard) : [];
  const names = floors.map((floor, band) => (band ? `from ${floor} dBm` : `heard below ${floors[1]} dBm`));
  return Object.fromEntries(names.map((name, band) => [name, legendKey(`loudness loudness-${band}`, "M0 0h0")]));
}

/** @param {Heard} heard @param {DeviceRow} device */
export function deviceDetails({ evidence, plot }, device) {
  return html(
    "div",
    { class: "details" },
    html("h3", {}, device.status === "unlocated" ? "What was heard" : `Why its radius is ${device.radius} m`),
    html("ul", {}, ...evidence.map((line) => html("li", {}, line))),
    plot && built(plot),
    plot && html("p", { class: "hint" }, "Each dot is a reading. The line is the loudness expected at that distance."),
  );
}
