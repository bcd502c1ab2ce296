// Asking the real planner about each edit, and showing its figures or its refusal.

/** @import { MissionFile } from "./file.js" */
/** @import { Store } from "./store.js" */
import { call, messageOf } from "../api.js";
import { byId, fill, html, setText } from "../dom.js";
import { clock, showFigures } from "../panels.js";

/** One question is out at a time, and an answer that an edit has overtaken is dropped.
 * @param {Store} store @param {MissionFile} file @param {(preview: Preview) => void} onPreview */
export function followEdits(store, file, onPreview) {
  const view = byId("draw");
  let isAsking = false;

  store.addEventListener("change", async () => {
    view.dataset.planning = "";
    if (isAsking) return;
    isAsking = true;
    /** @type {Preview} */
    let preview;
    let asked;
    do {
      asked = store.draft;
      preview = await call("preview", file.edit).catch((error) => ({
        refusal: { text: messageOf(error), place_m: null },
      }));
    } while (asked !== store.draft);
    isAsking = false;
    showPlan(preview);
    onPreview(preview);
    delete view.dataset.planning;
  });
}

/** @param {Preview} preview */
function showPlan({ plan, refusal }) {
  byId("refusal").hidden = !refusal;
  setText(byId("refusal-text"), refusal?.text ?? "");
  byId("dry-run", HTMLButtonElement).disabled = !plan;
  showFigures(byId("plan-figures"), [
    ["Sorties", plan ? String(plan.sorties) : "–"],
    ["In the air", plan ? `${clock(plan.flight_s)} min` : "–"],
    ["Likely radius", plan?.radius_m ? `${plan.radius_m.toFixed(1)} m` : "–"],
  ]);
  fill(byId("plan-notes"), ...(plan?.notes ?? []).map((note) => html("li", {}, note)));
}
