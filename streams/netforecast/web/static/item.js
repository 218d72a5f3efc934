// The item page: asks for the item's explanation, again whenever its results change, and lays it out.

import { columnAccount, orderAccount } from "./accounts.js";
import { alertList } from "./alerts.js";
import { get } from "./api.js";
import { drawBuckets } from "./bucket-chart.js";
import { loadPlotly } from "./chart.js";
import { columnsOf, recent, viewsOf } from "./columns.js";
import { el, empty, find, loading, name, show } from "./dom.js";
import { showHistory } from "./history.js";
import { revealBucket, showPlanner, startPlanner } from "./planner.js";

const ALERTS_SHOWN = 3;
const PATIENCE_SECONDS = 300;
// An explanation can change where no result does, as when one closed order takes another's place.
const OLDEST_MILLISECONDS = 10_000;

/** The item on show, and the question about it. An answer to any other question is dropped. */
let page = null;
let question = null;

const showState = (content) => show(find("#item-state"), content && el("div", { class: "card" }, content));

export function openItem(item, place) {
  if (page?.item !== item) {
    page = { item, explanation: null, view: null, revealed: false };
    question = null;
    find("#answer").hidden = find(".choices").hidden = true;
    find("#past").checked = false;
    show(find("#item h1"), name(item));
    showState(loading("Loading this item"));
  }
  page.opened = place.get("bucket");
  const order = place.get("order");
  if (question && question.order === order) return render();
  question = { order, revision: null, asking: false, answered: false, notBefore: 0, expires: 0 };
  ask(question);
}

export function closeItem() {
  page = question = null;
}

export function refreshItem(revision) {
  const now = Date.now();
  if (question.asking || now < question.notBefore || (revision === question.revision && now < question.expires)) return;
  question.revision = revision;
  ask(question);
}

async function ask(mine) {
  const began = Date.now();
  mine.asking = true;
  try {
    const query = { item: page.item, ...(mine.order && { order: mine.order }) };
    const [[explanation]] = await Promise.all([get("explain", query, PATIENCE_SECONDS), loadPlotly()]);
    if (mine !== question) return;
    page.explanation = explanation;
    showState(
      !explanation && empty("Nothing is planned for this item. Names are compared exactly, case and spaces too."),
    );
    render();
    if (explanation && mine.order && !mine.answered) find("#order h2").focus();
    mine.answered = true;
    mine.expires = Date.now() + OLDEST_MILLISECONDS;
  } catch (error) {
    mine.expires = 0;
    // With figures on show and the banner up, a second message would only push them about.
    const told = page?.explanation && document.body.classList.contains("stale");
    if (mine === question && !told) showState(empty(`${error.message} Trying again.`));
  } finally {
    mine.asking = false;
    // A slow answer costs a worker time, so the page rests three times as long before it asks again.
    mine.notBefore = Date.now() + Math.min(3 * (Date.now() - began), 60_000);
  }
}

function chooseView(explanation) {
  const views = viewsOf(explanation);
  const view = views.find((each) => each.key === page.view) ?? views[0];
  show(
    find("#series"),
    views.map((each) => el("option", { value: each.key }, each.label)),
  );
  find("#series").value = view.key;
  find("#series-choice").hidden = views.length === 1;
  find("#only-series").hidden = views.length > 1;
  show(find("#only-series"), name(view.label));
  return view;
}

function showAlerts(alerts) {
  const more = alerts.length - ALERTS_SHOWN;
  const open = find("#item-alerts details")?.open ? "" : null;
  const rest =
    more > 0 &&
    el("details", { open }, el("summary", { tabindex: 0 }, `${more} more`), alertList(alerts.slice(ALERTS_SHOWN)));
  find("#item-alerts").hidden = alerts.length === 0;
  show(find("#item-alerts .body"), alertList(alerts.slice(0, ALERTS_SHOWN)), rest);
}

function showPlan(explanation, view) {
  const { item, today } = explanation;
  const all = columnsOf(explanation, view);
  const near = recent(all, today, page.opened);
  const columns = find("#past").checked ? all : near;
  find("#past-choice").hidden = near.length === all.length;
  find("#bucket-chart").hidden = find("#planner").hidden = columns.length === 0;
  if (!columns.length) return show(find("#bucket"), empty("No forecast and no open order here."));

  showPlanner(columns, { today, opened: page.opened, oneCustomer: view.customer !== null });
  show(
    find("#bucket"),
    columnAccount(
      item,
      columns.find((column) => column.start === page.opened),
    ),
  );
  if (!page.revealed) revealBucket();
  page.revealed = true;
  drawBuckets(find("#bucket-chart"), columns, today, toggleBucket);
}

function render() {
  const explanation = page?.explanation;
  find("#answer").hidden = find(".choices").hidden = !explanation;
  if (!explanation) return;
  const view = chooseView(explanation);
  showAlerts(explanation.alerts);
  showPlan(explanation, view);
  showHistory(explanation, view);
  find("#order").hidden = !question.order;
  if (!question.order) return;
  show(find("#order h2"), "Order ", name(question.order));
  show(find("#order .body"), orderAccount(explanation));
}

function toggleBucket(start) {
  page.opened = page.opened === start ? null : start;
  const place = new URLSearchParams(location.hash.slice(1));
  if (page.opened) place.set("bucket", start);
  else place.delete("bucket");
  history.replaceState(null, "", `#${place}`);
  render();
}

function chooseAgain() {
  page.view = find("#series").value;
  page.revealed = false;
  render();
}

startPlanner(toggleBucket);
find("#series").addEventListener("change", chooseAgain);
find("#past").addEventListener("change", chooseAgain);
addEventListener("resize", render);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
