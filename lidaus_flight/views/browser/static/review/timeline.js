// The slider that scrubs through a run, with its play button and a mark for each safety event.

import { byId, fill, html, setText } from "../dom.js";
import { clock } from "../panels.js";

const PLAY_SPEED = 20;

export class Timeline {
  #slider = byId("review-time", HTMLInputElement);
  #play = byId("review-play");
  #animation = 0;
  #onMove;
  time_s = 0;

  /** @param {() => void} onMove */
  constructor(onMove) {
    this.#onMove = onMove;
    this.#slider.addEventListener("input", () => this.goTo(this.#slider.valueAsNumber));
    this.#play.addEventListener("click", () => (this.#animation ? this.#stop() : this.#start()));
  }

  get #end_s() {
    return Number(this.#slider.max);
  }

  /** It begins at the end, where the whole run shows. @param {PastRun | null} run */
  span(run) {
    const end_s = Math.ceil(run?.frames.at(-1)?.time_s ?? 0);
    this.#slider.max = String(end_s);
    byId("review-timeline").hidden = !end_s;
    const marks = (run?.notices ?? [])
      .filter((notice) => notice.kind === "safety")
      .map(({ time_s, alarm, text }) => {
        const mark = html("span", { title: `${clock(time_s)} ${alarm}. ${text}` }, "▼");
        mark.style.left = `${Math.min(100 * (time_s / end_s), 100)}%`;
        return mark;
      });
    fill(byId("review-events"), ...marks);
    this.goTo(end_s);
  }

  /** @param {number} time_s */
  goTo(time_s) {
    this.#stop();
    this.#show(time_s);
  }

  /** @param {number} time_s */
  #show(time_s) {
    this.time_s = Math.min(time_s, this.#end_s);
    this.#slider.valueAsNumber = this.time_s;
    this.#slider.ariaValueText = clock(this.time_s);
    setText(byId("review-clock"), `${clock(this.time_s)} of ${clock(this.#end_s)}`);
    this.#onMove();
  }

  #start() {
    const [from_s, began_ms] = [this.time_s < this.#end_s ? this.time_s : 0, performance.now()];
    const step = () => {
      this.#animation = requestAnimationFrame(step);
      this.#show(from_s + ((performance.now() - began_ms) / 1000) * PLAY_SPEED);
      if (this.time_s >= this.#end_s) this.#stop();
    };
    setText(this.#play, "Stop");
    step();
  }

  #stop() {
    cancelAnimationFrame(this.#animation);
    this.#animation = 0;
    setText(this.#play, "Play");
  }
}
