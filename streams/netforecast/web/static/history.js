// Raw and filtered demand with the outliers marked, and the list of those outliers.

import { bars, colour, draw, middle, periodAxis, plain } from "./chart.js";
import { atLocation } from "./columns.js";
import { empty, find, link, name, note, show, table } from "./dom.js";
import { addDays, day, daysBetween, number, orderName, periodSpan, rounded } from "./words.js";

const LISTED = 200;
const HOVERED = 5;
const FEWEST_DRAWN = 12; // One period alone would fill the chart.

/** Locations may differ in the length of their periods. Then each keeps its own bars, and they overlap. */
function periodsOf(history, outliers) {
  const periods = new Map();
  for (const { location, start, end, raw, filtered } of history) {
    if (!periods.has(start + end)) periods.set(start + end, { start, end, raw: 0, filtered: 0, outliers: [] });
    const period = periods.get(start + end);
    period.raw += raw;
    period.filtered += filtered;
    period.outliers.push(
      ...outliers.filter((each) => each.location === location && start <= each.date && each.date < end),
    );
  }
  return [...periods.values()].sort((a, b) => a.start.localeCompare(b.start));
}

function hover(period) {
  const flagged = period.outliers.map(
    (each) => `${orderName(each)}: ${number(each.quantity)}, filtered to ${number(each.filtered)}`,
  );
  const more = flagged.length > HOVERED ? [`and ${flagged.length - HOVERED} more`] : [];
  return plain(
    periodSpan(period),
    `Raw ${number(period.raw)}`,
    `Filtered ${number(period.filtered)}`,
    ...flagged.slice(0, HOVERED),
    ...more,
  );
}

function markers(periods) {
  return {
    type: "scatter",
    mode: "markers",
    name: "Outlier",
    x: periods.map(middle),
    y: periods.map((period) => period.raw),
    marker: { symbol: "diamond", size: 11, color: colour("bad"), line: { color: colour("card"), width: 1 } },
    cliponaxis: false,
    hovertext: periods.map(hover),
    hoverinfo: "text",
  };
}

function outlierTable(item, outliers) {
  const columns = [
    ["Outlier", "name", (each) => link({ item, order: each.order_id }, orderName(each))],
    ["Date", "date", (each) => day(each.date)],
    ["Location", "wide-only", (each) => name(each.location)],
    ["Quantity", "number", (each) => number(each.quantity)],
    ["Filtered", "number", (each) => number(each.filtered)],
    ["Z", "number", (each) => (each.z === null ? "–" : rounded(each.z, 1))],
    ["Mean", "number wide-only", (each) => rounded(each.mean, 2)],
    ["Deviation", "number wide-only", (each) => rounded(each.stdev, 2)],
    ["Sample", "number wide-only", (each) => number(each.population)],
  ];
  const newest = outliers.toSorted((a, b) => b.date.localeCompare(a.date)).slice(0, LISTED);
  return [
    table("Outliers", columns, newest),
    outliers.length > LISTED && note(`The newest ${LISTED} of ${number(outliers.length)}.`),
  ];
}

export async function showHistory(explanation, view) {
  const outliers = explanation.outliers.filter(atLocation(view));
  const periods = periodsOf(explanation.demand_history.filter(atLocation(view)), outliers);
  const chart = find("#history-chart");
  chart.hidden = periods.length === 0;
  const none =
    chart.hidden && empty("No demand history: the large-sales filter is off here, or has seen no demand yet.");
  show(find("#history .body"), outliers.length ? outlierTable(explanation.item, outliers) : none);
  if (chart.hidden) return;
  const end = periods
    .map((period) => period.end)
    .sort()
    .at(-1);
  const shortest = addDays(end, -FEWEST_DRAWN * daysBetween(periods[0].start, periods[0].end));
  const range = [[periods[0].start, shortest].sort()[0], end];
  const flagged = periods.filter((period) => period.outliers.length);
  const traces = [
    bars("Raw", "raw", periods, "raw", hover),
    bars("Filtered", "orders", periods, "filtered", hover),
    markers(flagged),
  ];
  await draw(chart, traces, { barmode: "overlay", xaxis: periodAxis(chart, periods, range) });
}
