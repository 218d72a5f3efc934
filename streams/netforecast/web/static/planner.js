// The planner's table: a column a bucket. Its headings are one tab stop, and the arrow keys move along them.

import { el, find, show } from "./dom.js";
import { number, periodName } from "./words.js";

const box = find("#planner");
const buttons = () => [...box.querySelectorAll("button")];

const ROWS = [
  { key: "statistical", label: "Statistical", always: true, forecast: true },
  { key: "gross", label: "Gross", always: true, forecast: true },
  { key: "consumed", label: "Consumed", always: true, forecast: true },
  { key: "dropped", label: "Dropped", forecast: true },
  { key: "net", label: "Net", always: true, forecast: true },
  { key: "anticipated", label: "Anticipated", always: true, byLocation: true },
  { key: "covered", label: "Covered earlier", byLocation: true },
  { key: "ordered", label: "Open orders", always: true },
  { key: "excess", label: "Excess", forecast: true },
];

export function showPlanner(columns, { today, opened, oneCustomer }) {
  const focused = box.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  const current = (columns.find((column) => column.end > today) ?? columns.at(-1)).start;
  const stop = [focused, opened, current].find((start) => columns.some((column) => column.start === start));
  const kind = (column, quiet) => `number${column.start === opened ? " chosen" : ""}${quiet ? " quiet" : ""}`;

  const heading = (column) => {
    const { start } = column;
    const attributes = {
      "data-key": start,
      "aria-expanded": `${start === opened}`,
      "aria-controls": "bucket",
      tabindex: start === stop ? 0 : -1,
    };
    return el("th", { scope: "col", class: kind(column) }, el("button", attributes, periodName(column)));
  };
  const line = ({ key, label, forecast, byLocation }) => {
    const figure = (column) => (forecast && !column.buckets.length ? "–" : number(column[key]));
    const cells = columns.map((column) =>
      el("td", { class: kind(column, !column[key]), "data-key": column.start }, figure(column)),
    );
    return el(
      "tr",
      { class: key },
      el("th", { scope: "row" }, byLocation && oneCustomer ? `${label} (location)` : label),
      cells,
    );
  };
  const rows = ROWS.filter(({ key, always }) => always || columns.some((column) => column[key]));
  const head = el("thead", {}, el("tr", {}, el("th", { scope: "col" }, "Bucket"), columns.map(heading)));
  show(box, el("table", { "aria-label": "The planner's table" }, head, el("tbody", {}, rows.map(line))));
}

/** Scrolls sideways only, to the bucket that is open or else to today's. */
export function revealBucket() {
  const cell = box.querySelector('button[tabindex="0"]').parentElement;
  const hidden = cell.offsetLeft + cell.offsetWidth > box.clientWidth;
  box.scrollLeft = hidden ? cell.offsetLeft - box.querySelector("th").offsetWidth : 0;
}

export function startPlanner(onOpen) {
  box.addEventListener("click", (event) => {
    const start = event.target.closest("[data-key]")?.dataset.key;
    if (start) onOpen(start);
  });
  box.addEventListener("keydown", (event) => {
    const index = buttons().indexOf(event.target);
    const next =
      buttons()[{ ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: buttons().length - 1 }[event.key]];
    if (index < 0 || !next || event.altKey || event.metaKey) return;
    event.preventDefault();
    [event.target.tabIndex, next.tabIndex] = [-1, 0];
    next.focus({ preventScroll: true });
    next.scrollIntoView({ block: "nearest", inline: "nearest" });
  });
}
