// Watch: a dry run or a live flight, as it happens.

import { attempt, call } from "../api.js";
import { byId, fill, html, setText, svg } from "../dom.js";
import { DRONE_LEGEND, legendKey, paintDrone, paintPath } from "../map/drone.js";
import { FloorMap } from "../map/map.js";
import { clock, deviceTable, noticeItem, showFigures, showOutcome } from "../panels.js";
import { showTouch, startControls } from "./controls.js";
import { follow } from "./feed.js";

const FRESH_S = 20; // this long a safety event stays on the map
const LEGEND = {
  ...DRONE_LEGEND,
  "where it may be": legendKey("whereabouts", "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0"),
  next: legendKey("ahead", "M-11 0h22"),
};

/** @param {Setup} setup */
export function startWatch(setup) {
  const showMap = startMap(setup);
  const showControls = startControls();
  const speed = byId("watch-speed", HTMLSelectElement);
  speed.append(...[...byId("speed").children].map((option) => option.cloneNode(true)));
  speed.addEventListener("change", () => attempt(() => call("speed", { speed: Number(speed.value) })));

  let hasBegun = false;
  follow((flight, news) => {
    showControls(flight, news);
    showMap(flight, news);
    hasBegun ||= Boolean(news.fresh);
    showState(flight, hasBegun);
    if (news.fresh || news.notices) showNotices(flight.notices);
    if (news.devices) fill(byId("watch-devices"), deviceTable(flight.devices));
    if ("ended" in news) showOutcome(byId("watch-outcome"), flight.ended);
    if (news.speed) {
      const isListed = [...speed.options].some((option) => Number(option.value) === news.speed);
      if (!isListed) speed.append(html("option", { value: news.speed }, `${news.speed}× real time`));
      speed.value = String(news.speed);
    }
  }, showTouch);
}

/** The newest first. The checks that passed are folded away. @param {NoticeRow[]} notices */
function showNotices(notices) {
  const passed = notices.filter((notice) => notice.kind === "passed");
  const others = notices.filter((notice) => notice.kind !== "passed").reverse();
  fill(byId("watch-notices"), ...others.map((notice) => noticeItem(notice)));
  fill(byId("watch-checks"), ...passed.map((notice) => noticeItem(notice)));
  byId("watch-passed").hidden = !passed.length;
}

/** @param {Setup} setup */
function startMap(setup) {
  const map = new FloorMap(byId("watch-map"), setup);
  /** @type {Flight | null} */
  let shown = null;
  const showFloor = map.addLayer();
  map.addGrid();
  const showTour = map.addLayer();
  const paintPaths = map.addOverlay((camera) => [
    paintPath(camera, shown?.trail ?? []),
    shown?.now && !shown.ended ? svg("path", { class: "ahead", d: camera.line(shown.now.ahead_m) }) : null,
  ]);
  const showMarks = map.addLayer();
  const paintCraft = map.addOverlay((camera) =>
    shown?.now && !shown.ended ? paintDrone(camera, shown.now.drone) : [],
  );

  /** @param {Flight} flight @param {News} news */
  return (flight, news) => {
    shown = flight;
    showFloor(flight.flight?.floor ?? null);
    showTour(flight.tour);
    showMarks(flight.marks);
    map.explain(map, flight.now ? { ...setup.legend.path, ...(flight.ended ? {} : LEGEND) } : {});
    paintPaths();
    paintCraft();
    if (news.flight) {
      map.frame(news.flight.floor.bounds_m);
      map.fit();
    }
  };
}

/** @param {Flight} state @param {boolean} hasBegun */
function showState({ flight, now, ended, speed, notices, operator, trail }, hasBegun) {
  byId("watch-idle").hidden = hasBegun;
  byId("watch-speed").hidden = speed === null || ended !== null;
  byId("watch-progress").hidden = now === null || ended !== null;
  byId("watch-review").hidden = !(flight && ended && trail.length);
  byId("watch-review", HTMLAnchorElement).hash = `review/${encodeURIComponent(flight?.run ?? "")}`;

  const isWaiting = operator.to_do.length > 0 || operator.question !== null;
  const stage =
    now && (isWaiting ? "Between sorties" : `Sortie ${now.sortie}: ${now.stage}${now.paused ? ", paused" : ""}`);
  const before = flight ? "Checking the drone" : hasBegun ? "Starting" : "No flight";
  setText(byId("watch-stage"), ended ? "The flight is over" : (stage ?? before));

  const warning = notices.findLast((notice) => notice.kind === "safety");
  const isFresh = warning && now && !ended && now.time_s - warning.time_s < FRESH_S;
  byId("watch-warning").hidden = !isFresh;
  if (isFresh) setText(byId("watch-warning"), `⚠ ${clock(warning.time_s)} ${warning.alarm}. ${warning.text}`);

  if (!now) return;
  byId("watch-bar", HTMLProgressElement).value = now.progress;
  setText(byId("watch-left"), `${clock(now.time_s)} so far, and about ${clock(now.mission_left_s)} still to fly`);
  showFigures(byId("watch-gauges"), [
    ["Battery", `${now.battery_v.toFixed(2)} V`, now.battery_is_low && "low"],
    ["Left on it", now.sortie_left_s === null ? "no limit" : clock(now.sortie_left_s)],
    ["Link", `${Math.round(now.link_percent)} %`, now.link_is_weak && "weak"],
    ["Height", `${Math.max(now.drone.position_m[2], 0).toFixed(2)} m`],
    ["Readings", `${Math.round(now.readings_hz)} a second`, now.readings_hz === 0 && "!"],
    ["Anchors left", String(now.anchors_left ?? "any")],
  ]);
}
