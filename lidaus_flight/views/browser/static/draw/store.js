// The draft, its history for undo, and what is selected. A draft that has been stored is never changed.

import { thingsOf } from "./things.js";

const MOST_STEPS = 300;

/** Sends "change" when a step is made or undone, and "show" whenever there is something new to paint. */
export class Store extends EventTarget {
  /** @type {Draft[]} */
  #past = [];
  /** @type {Draft[]} */
  #future = [];
  /** What a drag would give if it ended now. @type {Draft | null} */
  #trial = null;
  /** The key of a thing. @type {string | null} */
  selected = null;

  /** @param {Draft} draft */
  constructor(draft) {
    super();
    this.draft = draft;
  }

  get shown() {
    return this.#trial ?? this.draft;
  }

  get thing() {
    return thingsOf(this.shown).find((thing) => thing.key === this.selected);
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /** @param {string | null} key */
  select(key) {
    this.selected = key;
    this.dispatchEvent(new Event("show"));
  }

  /** Show a change without making it. @param {Change | null} change */
  tryOut(change) {
    this.#trial = change && this.#changed(change);
    this.dispatchEvent(new Event("show"));
  }

  /** @param {Change} change */
  edit(change) {
    const next = this.#changed(change);
    if (JSON.stringify(next) === JSON.stringify(this.draft)) return this.tryOut(null);
    this.#past = [...this.#past.slice(-MOST_STEPS), this.draft];
    this.#future = [];
    this.#become(next);
  }

  undo() {
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#step(this.#future, this.#past);
  }

  /** Begin again, without a history. @param {Draft} draft */
  reset(draft) {
    [this.#past, this.#future, this.selected] = [[], [], null];
    this.#become(draft);
  }

  /** @param {Draft[]} from @param {Draft[]} to */
  #step(from, to) {
    const draft = from.pop();
    if (!draft) return;
    to.push(this.draft);
    this.#become(draft);
  }

  /** @param {Change} change */
  #changed(change) {
    const copy = structuredClone(this.draft);
    change(copy);
    return copy;
  }

  /** @param {Draft} draft */
  #become(draft) {
    this.draft = draft;
    this.dispatchEvent(new Event("change"));
    this.tryOut(null);
  }
}
