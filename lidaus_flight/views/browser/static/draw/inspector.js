// The list of things, and the exact figures of the one that is selected.

/** @import { Store } from "./store.js" */
import { byId, fill, html } from "../dom.js";
import { round } from "./geometry.js";
import { thingsOf } from "./things.js";

/** @param {Store} store */
export function startInspector(store) {
  const [list, form] = [byId("things", HTMLSelectElement), byId("fields")];
  list.addEventListener("change", () => store.select(list.value || null));
  byId("remove").addEventListener("click", () => {
    const remove = store.thing?.remove;
    if (!remove) return;
    store.select(null);
    store.edit(remove);
  });
  byId("copy").addEventListener("click", () => {
    let key = store.selected;
    store.edit((draft) => void (key = store.thing?.copy?.(draft) ?? key));
    store.select(key);
  });

  /** @param {Field} field @param {number} index */
  function input({ type, label }, index) {
    const box = html("input", {
      type,
      step: type === "number" && "any",
      required: type === "number",
      spellcheck: "false",
    });
    const key = store.selected; // a click elsewhere may select another thing before this one's change arrives
    box.addEventListener("change", () => {
      const field = thingsOf(store.draft).find((thing) => thing.key === key)?.fields[index];
      if (field && box.reportValidity()) store.edit((draft) => enter(field, box, draft));
    });
    return html("label", { class: type }, html("span", {}, label), box);
  }

  let [listed, laidOut] = ["", ""];
  store.addEventListener("show", () => {
    const [things, thing] = [thingsOf(store.shown), store.thing];
    const names = JSON.stringify(things.map(({ key, title }) => [key, title]));
    if (names !== listed) {
      fill(
        list,
        html("option", { value: "" }, "Nothing"),
        ...things.map(({ key, title }) => html("option", { value: key }, title)),
      );
    }
    list.value = thing?.key ?? "";
    const fields = thing?.fields ?? [];
    const layout = JSON.stringify([thing?.key, ...fields.map(({ label }) => label)]);
    if (layout !== laidOut) fill(form, ...fields.map(input)); // otherwise they stay, and so does the focus
    [listed, laidOut] = [names, layout];
    form.querySelectorAll("input").forEach((box, index) => display(fields[index], box));
    byId("remove").hidden = !thing?.remove;
    byId("copy").hidden = !thing?.copy;
  });
}

/** @param {Field} field @param {HTMLInputElement} box @param {Draft} draft */
function enter(field, box, draft) {
  if (field.type === "number") field.set(draft, box.valueAsNumber);
  else if (field.type === "text") field.set(draft, box.value);
  else field.set(draft, box.checked);
}

/** @param {Field} field @param {HTMLInputElement} box */
function display(field, box) {
  if (field.type === "checkbox") box.checked = field.value;
  else if (field.type === "text") box.value = field.value;
  else Object.assign(box, { value: round(field.value), min: field.min ?? "", max: field.max ?? "" });
}
