// Open orders stacked on the net forecast, against the gross line, over the three regions.

import { bars, colour, draw, middle, periodAxis, plain, ruler } from "./chart.js";
import { fencesOf, regionsOf } from "./columns.js";
import { number, periodSpan } from "./words.js";

const LETTER_WIDTH = 6.5;

function hover(column) {
  return plain(
    periodSpan(column),
    `Open orders ${number(column.ordered)}`,
    `Net forecast ${number(column.net)}`,
    `Gross forecast ${number(column.gross)}`,
  );
}

/** Level over each bucket, and broken where there is none. */
function grossLine(columns) {
  const points = columns.flatMap((column, index) => {
    const gross = column.buckets.length ? column.gross : null;
    const gap = index > 0 && columns[index - 1].end < column.start ? [[column.start, null]] : [];
    return [...gap, [column.start, gross], [column.end, gross]];
  });
  return {
    type: "scatter",
    mode: "lines",
    name: "Gross forecast",
    x: points.map(([x]) => x),
    y: points.map(([, y]) => y),
    line: { color: colour("text"), width: 1.75 },
    hoverinfo: "skip",
  };
}

function marksOf(columns, today) {
  const fences = fencesOf(columns);
  const later = fences.filter((fence) => fence !== today);
  return [
    {
      date: today,
      label: fences.includes(today) ? "Today and fence" : "Today",
      tone: "soft",
      dash: "solid",
      side: later.length ? "right" : "center",
    },
    ...later.map((date, index) => ({
      date,
      label: index ? "" : "Fence",
      tone: "warning",
      dash: "4px,3px",
      side: "left",
    })),
  ];
}

export async function drawBuckets(element, columns, today, onOpen) {
  const marks = marksOf(columns, today);
  const dates = [columns[0].start, columns.at(-1).end, ...marks.map((mark) => mark.date)].sort();
  const range = [dates[0], dates.at(-1)];
  const pixels = ruler(element, range);
  const regions = regionsOf(columns);
  const band = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const label = { xref: "x", yref: "paper", y: 1, showarrow: false };

  const shapes = [
    ...regions.map(({ start, end, colour: tone }) => ({
      ...band,
      type: "rect",
      x0: start,
      x1: end,
      fillcolor: colour(tone),
      line: { width: 0 },
      layer: "below",
    })),
    ...marks.map(({ date, tone, dash }) => ({
      ...band,
      type: "line",
      x0: date,
      x1: date,
      line: { color: colour(tone), width: 1.5, dash },
    })),
  ];
  const annotations = [
    ...regions.map((region) => {
      const cramped = pixels(region) < region.label.length * LETTER_WIDTH;
      const text = cramped ? region.label.replace(" ", "<br>") : region.label;
      return {
        ...label,
        x: middle(region),
        yanchor: "top",
        yshift: -3,
        text,
        bgcolor: colour(region.colour),
        font: { size: cramped ? 10 : 12 },
        visible: pixels(region) > 28,
      };
    }),
    ...marks
      .filter((mark) => mark.label)
      .map(({ date, label: text, tone, side }) => {
        const room = pixels({ start: range[0], end: date });
        const xanchor =
          side === "center" && room < 30
            ? "left"
            : side === "center" && pixels({ start: date, end: range[1] }) < 50
              ? "right"
              : side;
        return { ...label, x: date, yanchor: "bottom", xanchor, text, font: { color: colour(tone), weight: 700 } };
      }),
  ];

  const top = Math.max(...columns.map((column) => Math.max(column.gross, column.net + column.ordered))) || 1;
  const bottom = Math.min(0, ...columns.map((column) => column.gross * 1.05));
  const traces = [
    bars("Net forecast", "net", columns, "net", hover),
    bars("Open orders", "orders", columns, "ordered", hover),
    grossLine(columns),
  ];
  await draw(element, traces, {
    barmode: "stack",
    margin: { l: 44, r: 12, t: 26, b: 32 },
    xaxis: periodAxis(element, columns, range),
    yaxis: { range: [bottom, top + (top - bottom) * 0.17] },
    shapes,
    annotations,
  });
  element.removeAllListeners("plotly_click");
  element.on("plotly_click", ({ points }) => onOpen(columns[points[0].pointIndex].start));
}
