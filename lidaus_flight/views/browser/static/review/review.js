// Review: a past run, at any moment of its time.

import { call } from "../api.js";
import { byId, fill, html, setText } from "../dom.js";
import { DRONE_LEGEND, paintDrone, paintPath } from "../map/drone.js";
import { FloorMap } from "../map/map.js";
import { deviceTable, noticeItem, showOutcome } from "../panels.js";
import { deviceDetails, loudnessLegend, paintLoudness } from "./loudness.js";
import { Timeline } from "./timeline.js";

/** @param {Setup} setup */
export function startReview(setup) {
  const show = startViewer(setup);
  const choice = byId("review-run", HTMLSelectElement);
  choice.addEventListener("change", () => (location.hash = `review/${encodeURIComponent(choice.value)}`));
  let opened = "";

  /** @param {string} text */
  function cover(text) {
    byId("review-idle").hidden = !text;
    setText(byId("review-idle"), text);
  }

  return {
    /** By default the run that is open already, or else the newest. @param {string | null} name */
    async open(name) {
      /** @type {{ run: string, title: string, summary: string }[]} */
      const runs = await call("runs");
      const asked = name || opened || setup.run || runs[0]?.run;
      fill(choice, ...runs.map(({ run, title }) => html("option", { value: run, selected: run === asked }, title)));
      choice.disabled = !runs.length;
      const summary = runs.find(({ run }) => run === asked)?.summary ?? "";
      if (!asked) return cover("There are no runs yet. A dry run or a flight leaves one in the folder runs/.");
      if (asked === opened && summary === byId("review-summary").textContent) return;
      opened = asked;
      setText(byId("review-summary"), summary);
      show(null);
      cover("Working through the run's logs…");
      try {
        const run = await call(`run?${new URLSearchParams({ name: asked })}`);
        if (asked !== opened) return;
        cover("");
        show(run);
      } catch (error) {
        if (asked !== opened) return;
        opened = "";
        cover("This run cannot be opened.");
        throw error;
      }
    },
  };
}

/** Returns the function that shows a run. @param {Setup} setup */
function startViewer(setup) {
  /** @type {PastRun | null} */
  let run = null;
  /** @type {number | null} */
  let picked = null;
  const timeline = new Timeline(showMoment);
  const soFar = () => run?.frames.filter((frame, i) => i === 0 || frame.time_s <= timeline.time_s) ?? [];
  const heard = () => (picked === null ? undefined : run?.heard[picked]);

  const map = new FloorMap(byId("review-map"), setup);
  const showFloor = map.addLayer();
  map.addGrid();
  const paintFlown = map.addOverlay((camera) => {
    const [steps, its] = [
      soFar().map(({ position_m: [x, y], sortie }) => /** @type {Step} */ ([x, y, sortie])),
      heard(),
    ];
    return [paintPath(camera, steps), ...(its ? paintLoudness(camera, its, timeline.time_s) : [])];
  });
  const [showArrivals, showMarks] = [map.addLayer(), map.addLayer()];
  const paintCraft = map.addOverlay((camera) =>
    soFar()
      .slice(-1)
      .flatMap((frame) => paintDrone(camera, frame)),
  );

  function showMoment() {
    paintFlown();
    paintCraft();
    [...showArrivals(run?.arrivals.layer ?? null).children].forEach((element, i) => {
      element.classList.toggle("later", (run?.arrivals.from_s[i] ?? 0) > timeline.time_s);
    });
    const frame = soFar().at(-1);
    const facts = frame && [
      `Sortie ${frame.sortie}`,
      `${Math.max(frame.position_m[2], 0).toFixed(2)} m high`,
      frame.battery_v !== null && `battery ${frame.battery_v.toFixed(2)} V`,
      frame.link_percent !== null && `link ${frame.link_percent} %`,
    ];
    setText(byId("review-moment"), (facts ?? []).filter(Boolean).join(" · "));
  }

  /** @param {number | null} index picking the same one again puts it away */
  function pick(index) {
    picked = index === picked ? null : index;
    const [its, device] = [heard(), picked === null ? undefined : run?.devices[picked]];
    const details = its && device ? deviceDetails(its, device) : null;
    fill(byId("review-devices"), run && deviceTable(run.devices, { pick, picked, details }));
    for (const mark of showMarks(run?.marks ?? null).children) {
      mark.classList.toggle("aside", device !== undefined && mark.getAttribute("data-device") !== device.id);
    }
    map.explain(timeline, its ? loudnessLegend(its) : {});
    paintFlown();
    if (index !== null) byId(`device-${index}`).focus();
    details?.closest("tbody")?.scrollIntoView({ block: "nearest" });
  }

  map.onClick = (target) => {
    const id = target.closest("[data-device]")?.getAttribute("data-device");
    const index = run?.devices.findIndex((device) => device.id === id) ?? -1;
    pick(index < 0 ? null : index);
  };

  /** @param {PastRun | null} next */
  return (next) => {
    run = next;
    pick(null);
    showFloor(run?.floor ?? null);
    showOutcome(byId("review-outcome"), run);
    byId("review-content").hidden = !run;
    fill(
      byId("review-notices"),
      ...(run?.notices ?? []).map((each) => noticeItem(each, (at_s) => timeline.goTo(at_s))),
    );
    map.explain(map, run?.frames.length ? { ...setup.legend.path, ...DRONE_LEGEND } : {});
    timeline.span(run);
    if (run) map.frame(run.floor.bounds_m);
    map.fit();
  };
}
