// The page's three views, and the tabs that switch between them.

import { announce, attempt, call } from "./api.js";
import { built, byId } from "./dom.js";
import { startDraw } from "./draw/draw.js";
import { startReview } from "./review/review.js";
import { startWatch } from "./watch/watch.js";

/** @param {Setup} setup */
function start(setup) {
  document.body.append(built(setup.hatchings));
  const offered = { draw: setup.can_draw, watch: setup.can_watch, review: true };
  const review = startReview(setup);

  function showView() {
    const [asked, run] = location.hash.slice(1).split("/");
    const names = Object.entries(offered).flatMap(([name, isOffered]) => (isOffered ? [name] : []));
    const current = names.includes(asked) ? asked : names[0];
    for (const name of Object.keys(offered)) {
      byId(name).hidden = name !== current;
      byId(`${name}-tab`).hidden = !names.includes(name);
      byId(`${name}-tab`).ariaCurrent = name === current ? "page" : null;
    }
    if (current === "review") attempt(() => review.open(run ? decodeURIComponent(run) : null));
  }

  addEventListener("hashchange", showView);
  showView();
  if (setup.can_watch) startWatch(setup);
  if (setup.can_draw) attempt(() => startDraw(setup));
}

byId("message-close").addEventListener("click", () => announce("", "news"));
attempt(async () => start(await call("setup")));
