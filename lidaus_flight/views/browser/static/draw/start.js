// Starting a floor from a size, a picture or a robot's map.

/** @import { Canvas } from "./canvas.js" */
/** @import { Store } from "./store.js" */
import { messageOf } from "../api.js";
import { byId, setText } from "../dom.js";
import { box, isInside, roomiest } from "./geometry.js";
import { addPicture, upload } from "./picture.js";
import { setCeiling } from "./things.js";

/** Returns the function that opens the dialog. @param {Store} store @param {Canvas} canvas
 * @param {(tool: string) => void} choose */
export function startDialog(store, canvas, choose) {
  const [dialog, keep] = [byId("start-dialog", HTMLDialogElement), byId("start-keep", HTMLInputElement)];
  /** @param {string} id */
  const figure = (id) => byId(id, HTMLInputElement).valueAsNumber;

  /** @param {string} tool to go on with @param {() => Promise<Change>} make */
  async function begin(tool, make) {
    if (!byId("start-ceiling", HTMLInputElement).reportValidity()) return;
    setText(byId("start-state"), "Working…");
    try {
      const change = await make();
      store.edit((draft) => {
        if (!keep.checked) Object.assign(draft, { obstacles: [], devices: [], floor_plan: null, floor_plan_m: null });
        setCeiling(draft, figure("start-ceiling"));
        change(draft);
      });
    } catch (error) {
      return setText(byId("start-state"), `⚠ ${messageOf(error)}`);
    }
    dialog.close();
    store.select(null);
    canvas.map.fit();
    choose(tool);
  }

  /** @param {string} id @param {(files: File[]) => void} take */
  function onFiles(id, take) {
    const input = byId(id, HTMLInputElement);
    input.addEventListener("change", () => {
      if (input.files?.length) take([...input.files]);
      input.value = "";
    });
  }

  byId("start-size").addEventListener("submit", (event) => {
    event.preventDefault();
    const outline_m = box([0, 0], [figure("start-width"), figure("start-depth")]);
    const home_m = isInside(store.draft.home_m, outline_m) ? store.draft.home_m : roomiest(outline_m);
    begin("select", async () => (draft) => void Object.assign(draft, { outline_m, home_m, map: null }));
  });
  onFiles("start-picture", ([file]) => begin("scale", () => addPicture(file, keep.checked ? canvas.floor_m : null)));
  onFiles("start-map", (files) =>
    begin("select", async () => {
      const { name, home_m } = await upload("map", files);
      return (draft) => void Object.assign(draft, { map: name, outline_m: null, home_m });
    }),
  );
  byId("start-close").addEventListener("click", () => dialog.close());

  return () => {
    keep.checked = store.draft.obstacles.length + store.draft.devices.length > 0 || store.draft.map !== null;
    byId("start-ceiling", HTMLInputElement).valueAsNumber = store.draft.ceiling_m;
    setText(byId("start-state"), "");
    dialog.showModal();
  };
}
