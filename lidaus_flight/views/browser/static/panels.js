// The parts of the side panel that Watch and Review share.

import { button, fill, html } from "./dom.js";

/** Minutes and seconds, as 12:05. @param {number} time_s */
export function clock(time_s) {
  const whole_s = Math.max(Math.round(time_s), 0);
  return `${Math.floor(whole_s / 60)}:${String(whole_s % 60).padStart(2, "0")}`;
}

/** A sentence, with what it has between backticks set as a command. @param {string} text */
export function prose(text) {
  return text.split(/`([^`]+)`/).map((part, i) => (i % 2 ? html("code", {}, part) : part));
}

/** Figures under their names. One with a warning is marked by that word too.
 * @param {Element} list @param {[name: string, value: string, warning?: string | false][]} figures */
export function showFigures(list, figures) {
  const items = figures.map(([name, value, warning]) =>
    html("div", { class: warning && "bad" }, html("dt", {}, name), html("dd", {}, value, warning && ` ${warning}`)),
  );
  fill(list, ...items);
}

/** @param {Element} place @param {Outcome | null} ended */
export function showOutcome(place, ended) {
  const badge = ended && html("strong", { class: `badge ${ended.outcome}` }, ended.outcome);
  fill(place, ...(ended?.lines ?? []).map((line, i) => html("p", {}, i === 0 && badge, ...prose(line))));
}

/** @param {NoticeRow} notice @param {(time_s: number) => void} [goTo] */
export function noticeItem({ time_s, kind, alarm, text }, goTo) {
  const time = goTo ? button(clock(time_s), () => goTo(time_s), { class: "link" }) : html("time", {}, clock(time_s));
  const said = html("span", {}, alarm && html("strong", {}, `⚠ ${alarm}. `), ...prose(text));
  return html("li", { class: kind }, time, said);
}

/**
 * @param {DeviceRow[]} devices
 * @param {{ pick(index: number): void, picked: number | null, details: Node | null }} [choice] if one can be opened
 */
export function deviceTable(devices, choice) {
  if (!devices.length) return html("p", { class: "hint" }, "No device has been heard.");
  const hasTruth = devices[0].error !== null;
  const columns = ["x", "y", "z", "Radius", ...(hasTruth ? ["Error"] : [])];
  /** @param {Node} content */
  const across = (content) => html("tr", { class: "more" }, html("td", { colspan: columns.length + 1 }, content));

  const groups = devices.map((device, index) => {
    const isOpen = choice?.picked === index;
    const name = html("span", {}, html("b", {}, `${index + 1} `), html("span", { class: "id" }, device.id));
    const opens = { class: "link", "aria-expanded": String(isOpen), id: `device-${index}` };
    const title = choice ? button(name, () => choice.pick(index), opens) : name;
    const heading = html("th", { scope: "rowgroup", colspan: columns.length + 1 }, title, " ", html("bdi", {}, device.name));
    const status = html("td", { class: device.status }, device.status);
    const figures = [...device.position, device.radius, ...(device.error === null ? [] : [device.error])];
    return html(
      "tbody",
      { class: isOpen && "open" },
      html("tr", {}, heading),
      html("tr", {}, status, ...figures.map((text) => html("td", { class: "figure" }, text))),
      device.reason && across(html("p", { class: "hint" }, device.reason)),
      ...device.warnings.map((warning) => across(html("p", { class: "doubt" }, `⚠ ${warning}`))),
      isOpen && choice.details && across(choice.details),
    );
  });
  const head = html("tr", {}, ...["Device", ...columns].map((name) => html("th", { scope: "col" }, name)));
  const caption = html("caption", {}, "In metres. A device lies within its radius 19 times in 20.");
  return html("table", { class: "devices" }, caption, html("thead", {}, head), ...groups);
}
