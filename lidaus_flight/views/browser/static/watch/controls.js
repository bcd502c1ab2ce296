// Pause, return and land, and the banner for the operator. Both are in view whichever tab is open.

import { attempt, call } from "../api.js";
import { byId, fill, html, isTyping, setText } from "../dom.js";

/** The same as in the terminal. @type {Record<string, string>} */
const KEYS = { p: "pause", r: "return", l: "land" };

/** Returns the function that brings them up to date. */
export function startControls() {
  let isPaused = false;
  for (const name of Object.values(KEYS)) {
    const press = () => call("press", { button: name === "pause" && isPaused ? "go-on" : name });
    byId(name).addEventListener("click", () => attempt(press));
  }
  addEventListener("keydown", (event) => {
    const name = KEYS[event.key.toLowerCase()];
    const isPlain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
    if (name && isPlain && !isTyping(event) && !byId("watch").hidden) byId(name).click();
  });
  byId("controls").hidden = false;

  /** @param {Flight} flight @param {News} news */
  return ({ flight, now, ended, operator }, news) => {
    const isOn = flight !== null && ended === null;
    isPaused = isOn && Boolean(now?.paused);
    setText(byId("pause-label"), isPaused ? "Go on" : "Pause");
    byId("pause").classList.toggle("primary", isPaused);
    for (const name of Object.values(KEYS)) {
      byId(name, HTMLButtonElement).disabled = !isOn || (name === "pause" && operator.question !== null);
    }
    byId("kind").hidden = !isOn;
    byId("kind").classList.toggle("live", flight?.is_live);
    setText(byId("kind"), flight?.is_live ? "Live flight" : "Dry run");
    if (news.operator) showBanner(operator, Boolean(flight?.is_live));
  };
}

/** @param {Flight["operator"]} operator @param {boolean} isLive */
function showBanner({ to_do, question }, isLive) {
  const banner = byId("operator");
  banner.hidden = !to_do.length && !question;
  fill(
    banner,
    html("h2", {}, isLive ? "Your turn" : "In a real flight, it would be your turn"),
    ...to_do.map((line) => html("p", {}, line)),
    question && html("p", {}, html("strong", {}, "Answer in the terminal: "), question),
  );
}

/** @param {boolean} isInTouch @param {Flight} flight */
export function showTouch(isInTouch, { flight, ended }) {
  const flying =
    "This page has lost touch, and what it shows is old. The flight goes on: use the keys in its terminal.";
  const idle = "LIDAUS Flight does not answer. If it was stopped, start it again and open its new address.";
  byId("lost").hidden = isInTouch || ended !== null;
  setText(byId("lost"), flight?.is_live ? flying : idle);
}
