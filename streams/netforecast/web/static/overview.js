import { alertList } from "./alerts.js";
import { el, empty, find, link, loading, name, note, show, table } from "./dom.js";
import { counted, day, moment, number, orderName, periodName, rounded, seriesName } from "./words.js";

function tile(id, figure, words, trouble = false) {
  show(find(`#${id} .figure`), figure);
  if (words !== null) show(find(`#${id} .note`), words);
  find(`#${id}`).classList.toggle("trouble", trouble);
}

function showRate(rates) {
  const rate = rates.at(-1);
  tile("rate", rate === undefined ? "–" : rounded(rate, rate < 10 ? 1 : 0), null);
  const top = Math.max(1, ...rates) * 1.1;
  const x = (index) => (index * 100) / Math.max(1, rates.length - 1);
  const points = rates.map((each, index) => `${x(index)},${29 - (each / top) * 28}`).join(" ");
  find("#rate polyline").setAttribute("points", points);
  find("#rate polygon").setAttribute("points", rates.length > 1 ? `0,30 ${points} 100,30` : "");
}

function showTiles({ rates, lag, workers, items, items_complete, dead_letters }) {
  showRate(rates);
  const behind = Object.entries(lag).filter(([, count]) => count > 0);
  const total = behind.reduce((sum, [, count]) => sum + count, 0);
  const stages = behind.map(([stage, count]) => `${stage} ${number(count)}`).join(" · ");
  tile("lag", number(total), stages || "Nothing is waiting", total > 0 && workers === 0);
  const planned = `Planning ${items_complete ? "" : "at least "}${counted(items, "item")}`;
  tile("workers", number(workers), workers ? planned : "None runs, so results stand still", workers === 0);
  const { count, complete } = dead_letters;
  const verdict = count ? "Records that could not be used" : "No record was refused";
  tile("refused", number(count), complete ? verdict : "Still counting", count > 0);
}

function itemCell(row, place = {}) {
  return [link({ item: row.item, ...place }, row.item), note(name(seriesName(row)))];
}

function bucketCell(change) {
  const cause = el("p", { class: "note narrow-only" }, name(change.cause ?? ""));
  return [change.gone ? day(change.start) : periodName(change), cause];
}

function netCell(change) {
  if (change.gone) return el("span", { class: "note" }, "removed");
  const step = change.net - change.previous_net;
  const moved = step ? `${step > 0 ? "+" : ""}${number(step)}` : "no change";
  return [
    el("strong", {}, number(change.net)),
    el("p", { class: `note ${step > 0 ? "up" : step < 0 ? "down" : ""}` }, moved),
  ];
}

const CHANGES = [
  ["Time", "date note wide-only", (change) => moment(change.time)],
  ["Item", "name", (change) => itemCell(change, { bucket: change.start })],
  ["Bucket", "", bucketCell],
  ["Cause", "wide-only", (change) => name(change.cause ?? "")],
  ["Net", "number", netCell],
];

const OUTLIERS = [
  ["Item", "name", (outlier) => itemCell(outlier)],
  [
    "Order",
    "",
    (outlier) => [link({ item: outlier.item, order: outlier.order_id }, orderName(outlier)), note(day(outlier.date))],
  ],
  ["Quantity", "number", (outlier) => number(outlier.quantity)],
  ["Filtered", "number", (outlier) => number(outlier.filtered)],
  ["Z", "number wide-only", (outlier) => (outlier.z === null ? "–" : rounded(outlier.z, 1))],
];

function deadLetterList(letters) {
  const place = (letter) =>
    `${moment(letter.time)} · ${letter.order ? `order ${letter.order} · ` : ""}` +
    `${letter.topic}, partition ${letter.partition}, offset ${letter.offset}`;
  return el(
    "ul",
    { class: "entries" },
    letters.map((letter) => el("li", {}, name(letter.reason), note(place(letter)))),
  );
}

function panel(id, { count, newest, complete, unreadable }, list, whenEmpty) {
  // A link must not move from under the pointer or the keyboard.
  if (find(`#${id} a:is(:hover, :focus-visible)`) && matchMedia("(hover: hover)").matches) {
    return show(find(`#${id} .count`), "held while you point at it");
  }
  const nothing = complete ? empty(whenEmpty) : loading("Loading");
  const part = count > newest.length ? `the newest ${newest.length} of ` : "";
  show(find(`#${id} .count`), count > 0 && `${part}${number(count)}`);
  show(
    find(`#${id} .body`),
    newest.length ? list(newest) : !unreadable && nothing,
    unreadable && empty(`A record cannot be read: ${unreadable}`),
  );
}

export function showOverview(overview) {
  showTiles(overview);
  const { changes, outliers, alerts, dead_letters } = overview;
  panel(
    "changes",
    changes,
    (rows) => table("Changes", CHANGES, rows),
    "No changes yet. They appear here as forecasts and orders arrive.",
  );
  panel("outliers", outliers, (rows) => table("Outliers", OUTLIERS, rows), "No order is flagged.");
  panel("alerts", alerts, alertList, "Nothing needs a planner's attention.");
  panel("dead-letters", dead_letters, deadLetterList, "None.");
  find("#dead-letters").hidden = dead_letters.count === 0;
}

/** What never loaded stops looking as if it were about to. */
export function showOverviewUnknown() {
  for (const spinner of document.querySelectorAll("#overview .loading"))
    spinner.replaceWith(empty("Not known while disconnected."));
}
