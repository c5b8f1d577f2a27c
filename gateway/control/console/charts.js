// The console's pictures. Each is drawn at the width that it will have, so its text keeps its size.

import { count, line, shape, signed } from "./dom.js";

const [LEFT, TOP, BOTTOM] = [44, 16, 24];
const LABEL_WIDTH = 26;
const SHORT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const short = (number) => SHORT.format(number).replace("-", "−");

// A grid that holds the values, with a column for each label.
function frame(width, height, values, labels, format) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const rough = Math.max(most - least, 0.1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((n) => n * power).find((size) => size >= rough);
  const [bottom, top] = [Math.floor(least / step), Math.floor(most / step) + 1];
  const column = (width - LEFT) / labels.length;
  const x = (index) => LEFT + (index + 0.5) * column;
  const y = (value) => TOP + ((height - TOP - BOTTOM) * (top - value / step)) / (top - bottom);
  const nodes = [];
  for (let mark = bottom; mark <= top; mark++) {
    const at = y(mark * step);
    nodes.push(
      shape("line", { class: mark ? "grid" : "zero", x1: LEFT, x2: width, y1: at, y2: at }),
      shape("text", { class: "end", x: LEFT - 6, y: at + 4 }, format(mark * step)),
    );
  }
  labels.forEach((label, index) => {
    if (index % Math.ceil(LABEL_WIDTH / column)) return;
    nodes.push(shape("text", { x: x(index), y: height - 2 }, label));
  });
  const bar = (kind, index, from, to, size, tip) => {
    const place = { x: x(index) - size / 2, y: y(Math.max(from, to)), width: size };
    const tall = Math.max(Math.abs(y(from) - y(to)), 1);
    return shape("rect", { class: kind, ...place, height: tall }, shape("title", {}, tip));
  };
  const picture = (label) => shape("svg", { height, role: "img", "aria-label": label }, nodes);
  return { nodes, column, x, y, bar, picture };
}

function ladder({ name, net, gross, rungs }, width, height) {
  const values = [0, ...rungs.flatMap((rung) => [rung.low, rung.high])];
  const labels = rungs.map((rung) => rung.maturity);
  const { nodes, column, x, y, bar, picture } = frame(width, height, values, labels, short);
  const size = Math.min(column * 0.7, 40);
  rungs.forEach(({ maturity, net, low, high }, index) => {
    const tip = `${maturity}: ${signed(net)}, or ${signed(low)} to ${signed(high)} with open orders`;
    nodes.push(bar("reach", index, low, high, size, tip));
    if (!net) return;
    nodes.push(bar(net > 0 ? "bought" : "sold", index, 0, net, size, tip));
    const at = { class: "value", x: x(index), y: y(net) + (net > 0 ? -4 : 12) };
    if (column >= 44) nodes.push(shape("text", at, short(net)));
  });
  const spoken = rungs.map((rung) => `${rung.maturity} ${signed(rung.net)}`).join(", ");
  return [line("muted", `${name} curve: net ${signed(net)}, gross ${count(gross)}`), picture(spoken)];
}

export function ladders({ ladders: curves, not_laddered: missing }, width) {
  const drawn = curves.flatMap((curve) => ladder(curve, width, curves.length > 1 ? 170 : 255));
  if (missing.length) return [...drawn, line("warn", `Not drawn, for want of a DV01: ${missing.join(", ")}.`)];
  return drawn.length ? drawn : [line("muted", "No position or order in a rate contract.")];
}

// One column for each maturity, nearest first.
export function curve(points, width) {
  const rates = points.flatMap((p) => [p.low, p.high, p.reference]).filter((rate) => rate !== null);
  if (!rates.length) return [line("muted", "No DI1 band.")];
  const labels = points.map((point) => point.symbol.slice(3));
  const format = (rate) => Number(rate.toFixed(3));
  const { nodes, column, x, y, bar, picture } = frame(width, 270, rates, labels, format);
  const settled = [];
  points.forEach((point, index) => {
    const dot = (kind, r) => shape("circle", { class: kind, cx: x(index), cy: y(point[kind]), r });
    if (point.low !== null) {
      const tip = `${point.symbol}: ${point.low} to ${point.high} (${point.source})`;
      const kind = point.source === "override" ? "override" : "band";
      nodes.push(bar(kind, index, point.low, point.high, column * 0.9, tip));
    }
    if (point.reference !== null) {
      settled.push(`${x(index)},${y(point.reference)}`);
      nodes.push(dot("reference", 2));
    }
    if (point.last !== null) nodes.push(dot("last", 3));
  });
  nodes.push(shape("polyline", { class: "reference", points: settled.join(" ") }));
  return [picture("The DI1 curve in its band")];
}
