// Numbers and dates as the page writes them. A date is ISO text, and is counted in UTC so that no zone can move it.

const DAY = 86_400_000;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const EXACT = new Intl.NumberFormat("en", { maximumFractionDigits: 6, signDisplay: "negative" });
const CLOCK = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });

export const number = (value) => EXACT.format(value).replace("-", "−");
export const rounded = (value, decimals) => number(Number(value.toFixed(decimals)));
export const counted = (count, thing) => `${number(count)} ${thing}${count === 1 ? "" : "s"}`;

export const millis = (date) => Date.parse(date);
export const daysBetween = (start, end) => (millis(end) - millis(start)) / DAY;
export const addDays = (date, days) => new Date(millis(date) + days * DAY).toISOString().slice(0, 10);
export const monthOf = (date) => `${date.slice(0, 8)}01`;
export const nextMonth = (date) => monthOf(addDays(monthOf(date), 31));
export const mondayOf = (date) => addDays(date, -((new Date(date).getUTCDay() + 6) % 7));

const month = (date) => `${MONTHS[Number(date.slice(5, 7)) - 1]} ${date.slice(0, 4)}`;
export const day = (date) => `${Number(date.slice(8))} ${month(date)}`;
export const isMonth = ({ start, end }) => start === monthOf(start) && end === nextMonth(start);
export const periodName = (period) => (isMonth(period) ? month(period.start) : day(period.start));

/** A period with its last day, which is the one before its `end`. */
export function periodSpan(period) {
  if (isMonth(period) || daysBetween(period.start, period.end) === 1) return periodName(period);
  return `${day(period.start)} to ${day(addDays(period.end, -1))}`;
}

/** The time of a record in the viewer's zone, or its date if that is not today. */
export function moment(time) {
  const then = new Date(time);
  if (then.toDateString() === new Date().toDateString()) return CLOCK.format(then);
  return `${then.getDate()} ${MONTHS[then.getMonth()]} ${then.getFullYear()}`;
}

export const seriesName = ({ location, customer }) => [location, customer].filter(Boolean).join(" · ");
export const orderName = ({ order_id, line }) => `${order_id}/${line}`;
