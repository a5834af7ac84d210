// The curves of several runs on common axes, as a Vega-Lite spec.
//
// A curve has a `title` and an `across` for its axes, and `x` and `y`. It may have `lower` and
// `upper` with `band` to say what they hold, and a `guide` at which to draw a level line.

import { figure } from "../numbers.js";

// Okabe and Ito's colours, as in css/comparison.css. Dashes tell the runs apart without them.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#1d2b36"];
const DASHES = [
  [8, 3],
  [2, 3],
  [8, 3, 2, 3],
  [4, 4],
  [1, 0],
];
const [INK, GREY, GRID] = ["#1d2b36", "#66737d", "#eceff1"];
const NARROWEST_PANEL = 380;
const AXIS_ROOM = 85;
const HEIGHT = 210;

const CONFIG = {
  font: "Liberation Sans, Arial, Helvetica, sans-serif",
  view: { stroke: null },
  // Vega-Lite would otherwise write the users' names into an expression.
  mark: { aria: false },
  axis: {
    domainColor: GREY,
    tickColor: GREY,
    gridColor: GRID,
    labelColor: INK,
    labelFontSize: 11,
    titleColor: INK,
    titleFontSize: 12,
    titleFontWeight: "normal",
    tickCount: 5,
  },
  legend: { orient: "top", title: null, labelColor: INK, labelFontSize: 12, symbolSize: 500 },
};

/** Gives `spec` and `caption`, or null if no two runs have a curve in common. */
export function overlay(runs, width) {
  const drawable = (run) =>
    run.curves.filter((curve) => curve?.y).map((curve) => ({ run, ...curve }));
  const curves = runs.flatMap(drawable);
  const grouped = Map.groupBy(curves, ({ title, across }) => JSON.stringify([title, across]));
  const panels = [...grouped.values()].filter((group) => group.length > 1);
  if (!panels.length) return null;
  const columns = panels.length > 1 && width >= 2 * NARROWEST_PANEL ? 2 : 1;
  const styled = (styles) => ({
    field: "Run",
    type: "nominal",
    scale: { domain: runs.map(({ name }) => name), range: runs.map(({ slot }) => styles[slot]) },
    legend: { symbolType: "stroke", columns: Math.floor(width / 110) },
  });
  const styles = { stroke: styled(COLOURS), strokeDash: styled(DASHES) };
  const concat = panels.map((group) => panel(group, width / columns - AXIS_ROOM, styles));
  const bands = new Set(panels.flat().flatMap(({ lower, band }) => (lower ? [band] : [])));
  return {
    spec: { background: "#ffffff", config: CONFIG, columns, concat },
    caption: bands.size > 0 && `Bands hold ${[...bands].join(", or ")}.`,
  };
}

function rowsOf({ run, x, y, lower, upper }) {
  return x.map((at, place) => ({
    Run: run.name,
    x: at,
    y: y[place],
    lower: lower?.[place] ?? null,
    upper: upper?.[place] ?? null,
    At: Number.isInteger(at) ? String(at) : figure(at),
    Value: figure(y[place]),
  }));
}

function panel(curves, width, styles) {
  const [{ title, across, guide }] = curves;
  const axis = across === "Year" ? { format: "d" } : {};
  const x = {
    field: "x",
    type: "quantitative",
    title: across,
    axis,
    scale: { zero: false, nice: false },
  };
  const y = (field) => ({ field, type: "quantitative", title });
  const band = (curve) => ({
    data: { values: rowsOf(curve) },
    mark: { type: "area", opacity: 0.13, color: COLOURS[curve.run.slot] },
    encoding: { x, y: y("lower"), y2: { field: "upper" } },
  });
  const tooltip = ["Run", "At", "Value"].map((field) => ({ field }));
  const layer = [
    ...curves.filter(({ lower }) => lower).map(band),
    { mark: { type: "line", strokeWidth: 2 }, encoding: { x, y: y("y"), ...styles } },
    { mark: { type: "circle", size: 200, opacity: 0 }, encoding: { x, y: y("y"), tooltip } },
  ];
  const level = {
    data: { values: [{ y: guide }] },
    mark: { type: "rule", color: GREY },
    encoding: { y: y("y") },
  };
  const data = { values: curves.flatMap(rowsOf) };
  return { width, height: HEIGHT, data, layer: guide ? [level, ...layer] : layer };
}
