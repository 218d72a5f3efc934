// The item search: a combobox over the names that the monitor holds.

import { get } from "./api.js";
import { el, find, name, show } from "./dom.js";
import { number } from "./words.js";

const input = find("#search");
let names = [];
let active = -1;
let newest = Promise.resolve();

function expand(open) {
  find("#found").hidden = !open;
  input.setAttribute("aria-expanded", open);
}

function point(index) {
  active = index;
  const option = (text, at) =>
    el("li", { id: `match-${at}`, role: "option", "aria-selected": `${at === active}` }, name(text));
  show(find("#matches"), names.map(option));
  if (active < 0) return input.removeAttribute("aria-activedescendant");
  input.setAttribute("aria-activedescendant", `match-${active}`);
  find(`#match-${active}`).scrollIntoView({ block: "nearest" });
}

function remark({ names, count, complete }) {
  if (!complete) return "Still reading the items. Enter opens the name as typed.";
  if (count > names.length) return `${number(count - names.length)} more. Type to narrow them down.`;
  if (count === 0) return input.value ? "No item matches." : "No item has results yet.";
  return "";
}

function search() {
  const take = (found, words) => {
    if (mine !== newest) return;
    names = found;
    point(-1);
    show(find("#match-note"), words || null);
    expand(document.activeElement === input);
  };
  const mine = get("items", { q: input.value }).then(
    (found) => take(found.names, remark(found)),
    (error) => take([], error.message),
  );
  newest = mine;
}

function choose(item) {
  if (!item) return;
  input.value = "";
  input.blur();
  location.hash = new URLSearchParams({ item });
}

function onKey(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Escape" && !find("#found").hidden) expand(false);
  else if (step && find("#found").hidden) search();
  else if (step && names.length) point(Math.max(0, Math.min(names.length - 1, active + step)));
  else return;
  event.preventDefault();
}

export function startSearch() {
  input.addEventListener("input", search);
  input.addEventListener("click", search);
  input.addEventListener("keydown", onKey);
  input.addEventListener("blur", () => expand(false));
  input.form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await newest; // Enter may come before the matches for the last letter.
    choose(names[active] ?? (input.value && (names[0] ?? input.value)));
  });
  // Without this the field would lose the focus, and the list close, before the click.
  find("#found").addEventListener("mousedown", (event) => event.preventDefault());
  find("#matches").addEventListener("click", (event) => choose(event.target.closest("li")?.textContent));
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
    event.preventDefault();
    input.focus();
  });
}
