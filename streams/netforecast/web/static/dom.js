// The only place that builds elements. Text goes in as text nodes, so a name from a feed is never read as markup.

export const find = (selector) => document.querySelector(selector);

/** Attributes and children that are null, undefined or false are left out. */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (given(value)) element.setAttribute(key, value);
  }
  element.append(...children.flat(Infinity).filter(given));
  return element;
}

const given = (value) => value !== null && value !== undefined && value !== false;

/** Replaces the children if they differ, and keeps the keyboard's focus and what was scrolled. */
export function show(container, ...children) {
  const fresh = el("div", {}, ...children);
  const same = (node, index) => node.isEqualNode(container.childNodes[index]);
  if (fresh.childNodes.length === container.childNodes.length && [...fresh.childNodes].every(same)) return;

  const scrolled = [...container.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  const stops = () => [...container.querySelectorAll("a, button, [tabindex]")];
  const focused = document.activeElement;
  const position = stops().indexOf(focused);
  container.replaceChildren(...fresh.childNodes);
  container.querySelectorAll(".scroll").forEach((box, index) => box.scrollTo(...(scrolled[index] ?? [0, 0])));
  if (position >= 0) {
    const twin = [stops()[position], ...stops()].find((stop) => stop && keyOf(stop) === keyOf(focused));
    (twin ?? stops()[position] ?? stops().at(-1))?.focus({ preventScroll: true });
  }
}

const keyOf = (stop) => stop.dataset.key ?? stop.getAttribute("href");

export const name = (text) => el("bdi", {}, text);
export const empty = (...words) => el("p", { class: "empty" }, words);
export const loading = (words) => el("p", { class: "loading" }, words);
export const note = (...words) => el("p", { class: "note" }, words);
export const link = (place, text) => el("a", { href: `#${new URLSearchParams(place)}` }, name(text));

/** Each column is [heading, class, a function from a row to its cell]. */
export function table(label, columns, rows) {
  const headings = columns.map(([heading, kind]) => el("th", { scope: "col", class: kind }, heading));
  const cells = (row) => columns.map(([, kind, cell]) => el("td", { class: kind }, cell(row)));
  const body = el(
    "tbody",
    {},
    rows.map((row) => el("tr", {}, cells(row))),
  );
  const head = el("thead", {}, el("tr", {}, headings));
  return el("div", { class: "scroll" }, el("table", { "aria-label": label }, head, body));
}
