// The mission file: opening it, saving it, and keeping unsaved work through a reload.

import { announce, call, Refused } from "../api.js";
import { ask, byId, setText } from "../dom.js";
import { Store } from "./store.js";

const KEPT = `draft of ${location.pathname}`; // in the tab's own storage

export class MissionFile {
  /** @param {OpenedMission} opened @param {Draft} draft */
  constructor(opened, draft = opened.draft) {
    this.opened = opened;
    this.store = new Store(draft);
    /** The file as this page last read or wrote it. */
    this.onDisk = { stamp: opened.stamp, draft: opened.draft };
    this.store.addEventListener("change", () => this.#showState());
    addEventListener("beforeunload", (event) => this.isChanged && event.preventDefault());
  }

  static async open() {
    const kept = JSON.parse(sessionStorage.getItem(KEPT) ?? "null");
    return kept
      ? Object.assign(new MissionFile(kept.opened, kept.draft), { onDisk: kept.onDisk })
      : new MissionFile(await call("mission"));
  }

  get isChanged() {
    return JSON.stringify(this.store.draft) !== JSON.stringify(this.onDisk.draft);
  }

  get isNew() {
    return this.onDisk.stamp === null;
  }

  /** The draft as the server takes it. */
  get edit() {
    return { opened: this.opened.stamp, draft: this.store.draft };
  }

  /** False if the file had changed on disk, and so was not saved. */
  async save() {
    const edit = this.edit;
    try {
      const { stamp } = await call("mission", { ...edit, stamp: this.onDisk.stamp });
      this.onDisk = { stamp, draft: edit.draft };
    } catch (error) {
      if (!(error instanceof Refused && error.status === 409)) throw error;
      await this.#settle(error.message);
      return false;
    }
    this.#showState();
    return true;
  }

  /** @param {string} conflict */
  async #settle(conflict) {
    setText(byId("conflict-text"), conflict);
    const choice = await ask("conflict-dialog");
    if (!choice) return;
    if (choice === "copy")
      announce(`Your drawing is saved as ${(await call("mission-copy", this.edit)).name}.`, "news");
    this.opened = await call("mission");
    this.onDisk = { stamp: this.opened.stamp, draft: this.opened.draft };
    this.store.reset(this.opened.draft);
  }

  #showState() {
    const { opened, onDisk, store } = this;
    setText(byId("file-name"), opened.name);
    setText(byId("file-state"), this.isChanged || this.isNew ? "not saved" : "saved");
    if (this.isChanged) sessionStorage.setItem(KEPT, JSON.stringify({ opened, onDisk, draft: store.draft }));
    else sessionStorage.removeItem(KEPT);
  }
}
