// Chooses the view from the address, and keeps it current.

import { get } from "./api.js";
import { el, find, show } from "./dom.js";
import { closeItem, openItem, refreshItem } from "./item.js";
import { showOverview, showOverviewUnknown } from "./overview.js";
import { startSearch } from "./search.js";
import { day, moment } from "./words.js";

const STATES = { connecting: "Connecting", waiting: "Waiting", live: "Live", disconnected: "Disconnected" };
let item = null;
let lastLive = null;

function route() {
  const place = new URLSearchParams(location.hash.slice(1));
  const before = item;
  item = place.get("item") || null;
  find("#overview").hidden = item !== null;
  find("#item").hidden = item === null;
  document.title = item === null ? "netforecast" : `${item} · netforecast`;
  if (item === null) closeItem();
  else openItem(item, place);
  return item !== before;
}

function showConnection(state, problem) {
  if (state === "live") lastLive = Date.now();
  const stale = state === "disconnected";
  const age = stale && lastLive ? ` These figures are from ${moment(lastLive)}.` : "";
  find("#connection").dataset.state = state;
  show(find("#connection"), STATES[state]);
  show(find("#banner"), problem && `${problem}${age}${stale ? " Trying again." : ""}`);
  find("#banner").hidden = !problem;
  document.body.classList.toggle("stale", stale);
  if (stale) showOverviewUnknown();
}

async function update() {
  const asked = item;
  let overview;
  try {
    overview = await get("overview", asked === null ? {} : { item: asked });
  } catch (error) {
    return showConnection("disconnected", error.message);
  }
  showConnection(overview.state, overview.problem);
  show(find("#planning-date"), overview.today && [el("span", {}, "Planning date "), day(overview.today)]);
  if (overview.state === "live" || overview.state === "waiting") showOverview(overview);
  if (asked !== null && asked === item) refreshItem(overview.revision);
}

async function keepUpdating() {
  try {
    if (!document.hidden) await update();
  } finally {
    setTimeout(keepUpdating, 1000);
  }
}

addEventListener("hashchange", () => {
  if (!route()) return;
  scrollTo(0, 0);
  find("main:not([hidden]) h1").focus({ preventScroll: true });
});
startSearch();
route();
keepUpdating();
