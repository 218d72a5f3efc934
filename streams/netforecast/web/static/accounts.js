// The account of one bucket, and of one order: where each unit came from and where it went.

import { el, empty, link, name, note, table } from "./dom.js";
import { counted, day, number, orderName, periodSpan, rounded, seriesName } from "./words.js";

const SERIES_SHOWN = 20;

const line = (...words) => el("p", {}, words);
const sentence = (text) => `${text.replace(/\.$/, "")}.`;

function account(title, subtitle, ...parts) {
  return el(
    "div",
    { class: "account" },
    el("h3", {}, title, " ", el("span", { class: "note" }, name(subtitle))),
    parts,
  );
}

function overrideLine({ override, statistical, gross }) {
  const level = [override.item, seriesName(override)].filter(Boolean).join(" · ");
  return line(
    `The statistical forecast is ${number(statistical)}. An override of ${number(override.quantity)} on `,
    name(level),
    ` makes it ${number(gross)}. Of that override, ${number(override.locked)} was locked by narrower ones`,
    ` and ${number(override.unlocked)} was unlocked, to be shared out.`,
  );
}

function bucketAccount(item, bucket) {
  const { gross, consumed, dropped, net, excess, consumers, consumer_count } = bucket;
  const columns = [
    ["Order", "name", (each) => link({ item, bucket: bucket.start, order: each.order_id }, orderName(each))],
    ["Customer", "", (each) => name(each.customer)],
    ["Due", "date", (each) => day(each.due)],
    ["Consumed", "number", (each) => number(each.quantity)],
  ];
  const sum = `Gross ${number(gross)} − consumed ${number(consumed)}${dropped ? ` − dropped ${number(dropped)}` : ""} = `;
  return account(
    periodSpan(bucket),
    seriesName(bucket),
    bucket.override && overrideLine(bucket),
    line(sum, el("strong", {}, `net ${number(net)}`)),
    bucket.dropped_because && line(sentence(`Dropped: ${bucket.dropped_because}`)),
    excess > 0 && line(`Orders due in this bucket found no forecast for another ${number(excess)}.`),
    consumer_count > consumers.length &&
      note(`The first ${number(consumers.length)} of ${counted(consumer_count, "order line")}:`),
    consumers.length ? table("Orders that consumed the bucket", columns, consumers) : note("No order has consumed it."),
  );
}

export function columnAccount(item, column) {
  if (!column) return note("Open a bucket to see which orders consumed it.");
  if (!column.buckets.length) return account(periodSpan(column), "", line("There is no forecast for this period."));
  const more = column.buckets.length - SERIES_SHOWN;
  return [
    column.buckets.slice(0, SERIES_SHOWN).map((bucket) => bucketAccount(item, bucket)),
    more > 0 && note(`${number(more)} more series have this bucket. Choose one above.`),
  ];
}

function lineAccount(item, order) {
  const columns = [
    ["Bucket", "date", (each) => link({ item, bucket: each.start, order: order.order_id }, day(each.start))],
    ["Series", "", (each) => name(seriesName(each))],
    ["Consumed", "number", (each) => number(each.quantity)],
  ];
  const { outlier } = order;
  return account(
    ["Line ", name(order.line)],
    seriesName(order),
    line(
      `${number(order.quantity)} due on ${day(order.due)}, ${order.status}. ${number(order.open_quantity)} still to ship.`,
    ),
    outlier &&
      line(
        `An outlier against a mean of ${rounded(outlier.mean, 2)}: filtered from ${number(outlier.quantity)} to ${number(outlier.filtered)}.`,
      ),
    line(order.note),
    order.took.length > 0 && table("Buckets that the line consumed", columns, order.took),
  );
}

export function orderAccount({ item, orders }) {
  return orders.length
    ? orders.map((order) => lineAccount(item, order))
    : empty("This order has no line for this item.");
}
