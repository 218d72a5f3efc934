// Turns an explanation into the periods that the chart and the planner's table show. No DOM here.

import { addDays, daysBetween, mondayOf, monthOf, nextMonth, seriesName } from "./words.js";

const SUMMED = ["statistical", "gross", "consumed", "net", "dropped", "excess", "ordered"];
const ENDED_SHOWN = 1;

const byStart = (a, b) => a.start.localeCompare(b.start) || a.end.localeCompare(b.end);
const distinct = (values) => [...new Set(values)];

/**
 * What can be looked at: everything, one location, or one series. A view's `location` or `customer` is null for any.
 * Series whose buckets overlap, such as weeks and months, do not add up, and no view offers their sum.
 */
export function viewsOf({ buckets, unmatched, demand_history }) {
  const view = (label, location, customer) => ({
    key: JSON.stringify([location, customer]),
    label,
    location,
    customer,
  });
  const locations = distinct([...buckets, ...unmatched, ...demand_history].map((row) => row.location)).sort();
  const views = [];
  for (const location of locations) {
    const here = buckets.filter((bucket) => bucket.location === location);
    const customers = distinct(here.map((bucket) => bucket.customer));
    const place = location || "No location";
    if (customers.length <= 1) {
      views.push(view(seriesName({ location: place, customer: customers[0] }), location, null));
      continue;
    }
    if (addUp(here)) views.push(view(`${place}, added up`, location, null));
    for (const customer of customers) views.push(view(`${place} · ${customer || "no customer"}`, location, customer));
  }
  if (locations.length !== 1 && addUp(buckets)) views.unshift(view("All series, added up", null, null));
  return views;
}

function addUp(buckets) {
  const sorted = buckets.toSorted(byStart);
  return sorted.every(
    (bucket, index) => !index || !byStart(sorted[index - 1], bucket) || sorted[index - 1].end <= bucket.start,
  );
}

export const atLocation = (view) => (row) => view.location === null || row.location === view.location;

const blank = (start, end) => ({
  start,
  end,
  buckets: [],
  anticipated: 0,
  covered: 0,
  ...Object.fromEntries(SUMMED.map((key) => [key, 0])),
});

export function columnsOf(explanation, view) {
  const here = atLocation(view);
  const buckets = explanation.buckets.filter(
    (each) => here(each) && (view.customer ?? each.customer) === each.customer,
  );
  const columns = [];
  for (const bucket of buckets.sort(byStart)) {
    if (columns.at(-1)?.start !== bucket.start) columns.push(blank(bucket.start, bucket.end));
    const column = columns.at(-1);
    column.buckets.push(bucket);
    for (const key of SUMMED) column[key] += bucket[key];
  }
  const monthly =
    buckets.every(({ start, end }) => daysBetween(start, end) > 7) ||
    buckets.some(({ start, end }) => daysBetween(start, end) >= 28);
  if (view.customer === null) {
    for (const { due, quantity } of explanation.unmatched.filter(here))
      columnAt(columns, due, monthly).ordered += quantity;
  }
  for (const row of explanation.anticipated_demand.filter(here)) {
    columnAt(columns, row.demand_start, monthly, row.demand_end).anticipated += row.quantity;
    columnAt(columns, row.receipt_start, monthly, row.receipt_end).covered -= row.quantity;
  }
  return columns;
}

/** The column that holds the middle of a period. Where no bucket does, a week or month without forecast is added. */
function columnAt(columns, start, monthly, end = start) {
  const date = addDays(start, Math.floor(daysBetween(start, end) / 2));
  const found = columns.findIndex((column) => column.end > date);
  const index = found < 0 ? columns.length : found;
  const [before, after] = [columns[index - 1], columns[index]];
  if (after?.start <= date) return after;
  const [from, to] = monthly ? [monthOf(date), nextMonth(date)] : [mondayOf(date), addDays(mondayOf(date), 7)];
  columns.splice(index, 0, blank(before?.end > from ? before.end : from, after?.start < to ? after.start : to));
  return columns[index];
}

/** Without the distant past, but never without an overdue order or the column that is open. */
export function recent(columns, today, opened) {
  const ended = columns.filter((column) => column.end <= today).length;
  if (ended === columns.length) return columns;
  const needed = columns.findIndex(
    (column, index) => index >= ended - ENDED_SHOWN || column.ordered > 0 || column.start === opened,
  );
  return columns.slice(needed);
}

export const fencesOf = (columns) =>
  distinct(columns.flatMap((column) => column.buckets.map((bucket) => bucket.fence))).sort();

/** Orders alone count up to the fence, and before and after all net forecast. In between, both do until orders end. */
export function regionsOf(columns) {
  const [start, end] = [columns[0].start, columns.at(-1).end];
  const netted = columns.filter((column) => column.net > 0);
  const first = netted.length ? [netted[0].start, fencesOf(netted)[0]].sort()[1] : end;
  const last = netted.at(-1)?.end ?? end;
  const lastOrder = columns.findLast((column) => column.ordered > 0 && column.end > first && column.end <= last)?.end;
  return [
    { label: "Orders only", colour: "orders-only", start, end: first },
    { label: "Both", colour: "both", start: first, end: lastOrder ?? first },
    { label: "Forecast only", colour: "forecast-only", start: lastOrder ?? first, end: last },
    { label: "Orders only", colour: "orders-only", start: last, end },
  ].filter((region) => region.start < region.end);
}
