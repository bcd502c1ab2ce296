// Draw: the toolbar and the shortcuts, and the parts that they join.

/** @import { Store } from "./store.js" */
import { attempt, call } from "../api.js";
import { button, byId, html, isTyping, setText } from "../dom.js";
import { Canvas } from "./canvas.js";
import { MissionFile } from "./file.js";
import { startInspector } from "./inspector.js";
import { Pen } from "./pen.js";
import { followEdits } from "./planning.js";
import { startDialog } from "./start.js";
import { makeTools } from "./tools.js";

/** With Ctrl or Cmd, and the button that each presses. @type {Record<string, string>} */
const COMMANDS = { z: "undo", Z: "redo", y: "redo", s: "save", d: "copy" };

/** @param {Setup} setup */
export async function startDraw(setup) {
  const file = await MissionFile.open();
  const store = file.store;
  const canvas = new Canvas(store, setup);
  const tools = makeTools(store, canvas.map, () => file.opened.wanted_ids, choose);
  const pen = new Pen(store, canvas.map, tools.select);
  canvas.follow(pen);

  /** @param {string} name */
  function choose(name) {
    pen.take(tools[name]);
    for (const other of Object.keys(tools)) byId(`tool-${other}`).ariaPressed = String(other === name);
    setText(byId("hint"), tools[name].hint);
    canvas.map.root.focus({ preventScroll: true });
  }
  for (const [name, { label, key }] of Object.entries(tools)) {
    const attributes = { id: `tool-${name}`, title: `${label} (${key.toUpperCase()})`, "aria-keyshortcuts": key };
    byId("tools").append(button(html("span", {}, label), () => choose(name), attributes));
  }

  addEventListener("keydown", (event) => {
    if (byId("draw").hidden || event.altKey || document.querySelector("dialog[open]")) return;
    const id = shortcut(event, Object.entries(tools));
    if (event.key === "Escape" && !isTyping(event)) {
      if (pen.points_m.length) pen.take(pen.tool);
      else if (pen.tool.points) choose("select");
      else store.select(null);
    } else if (id && !byId(id).hidden) {
      event.preventDefault();
      if (id === "save") byId(id).focus(); // so that a half-typed figure is taken first
      byId(id).click();
    }
  });

  const openStart = startDialog(store, canvas, choose);
  byId("start").addEventListener("click", openStart);
  byId("snap").addEventListener("change", () => (pen.snaps = byId("snap", HTMLInputElement).checked));
  startButtons(file, store);
  startInspector(store);
  followEdits(store, file, (preview) => canvas.show(preview));
  store.reset(store.draft);
  choose("select");
  canvas.map.fit();
  if (file.isNew && !file.isChanged && !byId("draw").hidden) openStart();
}

/** The id of the button that a key stands for. @param {KeyboardEvent} event @param {[string, { key: string }][]} tools */
function shortcut(event, tools) {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey) {
    const id = COMMANDS[event.shiftKey ? key.toUpperCase() : key];
    return id === "save" || !isTyping(event) ? id : undefined;
  }
  if (isTyping(event) || event.target instanceof HTMLSelectElement) return undefined;
  if (key === "delete" || key === "backspace") return "remove";
  return tools.flatMap(([name, tool]) => (tool.key === key ? [`tool-${name}`] : []))[0];
}

/** @param {MissionFile} file @param {Store} store */
function startButtons(file, store) {
  const batteries = byId("batteries", HTMLInputElement);
  batteries.addEventListener("change", () => {
    if (batteries.reportValidity()) store.edit((draft) => void (draft.batteries = batteries.valueAsNumber || null));
  });
  byId("undo").addEventListener("click", () => store.undo());
  byId("redo").addEventListener("click", () => store.redo());
  byId("save").addEventListener("click", () => attempt(() => file.save()));
  byId("dry-run").addEventListener("click", () =>
    attempt(async () => {
      if (!(await file.save())) return;
      await call("dry-run", { speed: Number(byId("speed", HTMLSelectElement).value) });
      location.hash = "watch";
    }),
  );
  store.addEventListener("change", () => {
    batteries.value = String(store.draft.batteries ?? "");
    byId("undo", HTMLButtonElement).disabled = !store.canUndo;
    byId("redo", HTMLButtonElement).disabled = !store.canRedo;
    byId("tool-scale").hidden = !store.draft.floor_plan;
    byId("random-devices").hidden = store.draft.devices.length > 0;
  });
}
