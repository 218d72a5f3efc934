// What the two charts share. Plotly is large, so it loads when the first chart is drawn.

import { el } from "./dom.js";
import { daysBetween, isMonth, millis, periodName } from "./words.js";

const MARGINS = 56;
const MONTH_WIDTH = 63;
const DATE_WIDTH = 84;

let plotly = null;

export function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const script = el("script", { src: "plotly.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      plotly = null;
      reject(new Error("The chart library did not load."));
    };
    document.head.append(script);
  });
  return plotly;
}

/** Plotly reads tags and entities in every text that it draws. These lines come out as they are. */
export function plain(...lines) {
  const escape = (line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return lines.map(escape).join("<br>");
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// As text, because Plotly would read a number as a time in the viewer's zone.
export const middle = ({ start, end }) => new Date((millis(start) + millis(end)) / 2).toISOString().slice(0, 19);

/** One bar for each period, as wide as the period. */
export function bars(name, tone, periods, key, hover) {
  return {
    type: "bar",
    name,
    x: periods.map(middle),
    y: periods.map((period) => period[key]),
    width: periods.map(({ start, end }) => (millis(end) - millis(start)) * 0.8),
    marker: { color: colour(tone), line: { width: 0 } },
    hovertext: periods.map(hover),
    hoverinfo: "text",
  };
}

/** A function from a period to about how many pixels wide it is drawn. */
export function ruler(element, range) {
  return ({ start, end }) => ((element.clientWidth - MARGINS) * daysBetween(start, end)) / daysBetween(...range);
}

/** An axis that names as many of the periods as have room, as the tables name them. */
export function periodAxis(element, periods, range) {
  const pixels = ruler(element, range);
  const named = [];
  for (const period of periods) {
    const room = named.length ? pixels({ start: named.at(-1).start, end: period.start }) : Infinity;
    if (room >= (isMonth(period) ? MONTH_WIDTH : DATE_WIDTH)) named.push(period);
  }
  return { range, tickvals: named.map(middle), ticktext: named.map(periodName), tickangle: 0 };
}

export function draw(element, traces, { xaxis, yaxis, ...layout }) {
  const axis = {
    fixedrange: true,
    automargin: true,
    ticklabelstandoff: 6,
    gridcolor: colour("line"),
    zerolinecolor: colour("raw"),
  };
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("soft") };
  const whole = {
    font,
    height: element.clientHeight,
    margin: { l: 44, r: 12, t: 14, b: 32 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    dragmode: false,
    showlegend: false,
    hoverlabel: {
      align: "left",
      bgcolor: colour("card"),
      bordercolor: colour("raw"),
      font: { ...font, color: colour("text") },
    },
    xaxis: { ...axis, type: "date", showgrid: false, ...xaxis },
    yaxis: { ...axis, rangemode: "tozero", nticks: 6, separatethousands: true, ...yaxis },
    ...layout,
  };
  return window.Plotly.react(element, traces, whole, { displayModeBar: false, responsive: true });
}
