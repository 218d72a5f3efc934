import { el, link, name } from "./dom.js";
import { day, seriesName } from "./words.js";

const TONES = { activated: "good", cycle: "bad" };

/** An alert with an `item` links to it. */
export function alertList(alerts) {
  return el("ul", { class: "entries" }, alerts.map(entry));
}

function entry(alert) {
  const place = [seriesName(alert), alert.start && day(alert.start)].filter(Boolean).join(" · ");
  return el(
    "li",
    {},
    el("span", { class: `tag ${TONES[alert.kind] ?? ""}` }, alert.kind.replaceAll("_", " ")),
    alert.item ? [link({ item: alert.item }, alert.item), " "] : null,
    el("span", { class: "note" }, name(place)),
    el("p", {}, alert.detail),
  );
}
