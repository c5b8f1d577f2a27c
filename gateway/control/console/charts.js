// The console's two charts.

const WIDTH = 640;
const LEFT = 42;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const nothing = (text) => [shape("text", { x: WIDTH / 2, y: 80 }, text)];

export function duration(seconds) {
  const [unit, scale] = seconds < 1e-3 ? ["µs", 1e6] : seconds < 1 ? ["ms", 1e3] : ["s", 1];
  return `${Number((seconds * scale).toPrecision(3))} ${unit}`;
}

// One column for each maturity, nearest first. A maturity with no band has no column.
export function curveChart(points) {
  const rates = points.flatMap((p) => [p.low, p.high, p.reference]).filter((r) => r !== null);
  if (!rates.length) return nothing("No DI1 bands");
  const [least, most] = [Math.min(...rates), Math.max(...rates)];
  const rough = Math.max(most - least, 0.1) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((n) => n * power).find((size) => size >= rough);
  const [bottom, top] = [Math.floor(least / step), Math.floor(most / step) + 1];
  const column = (WIDTH - LEFT) / points.length;
  const x = (index) => LEFT + (index + 0.5) * column;
  const y = (rate) => 226 - (218 * (rate / step - bottom)) / (top - bottom);

  const nodes = [];
  for (let line = bottom; line <= top; line++) {
    const at = y(line * step);
    nodes.push(
      shape("line", { class: "grid", x1: LEFT, x2: WIDTH, y1: at, y2: at }),
      shape("text", { class: "end", x: LEFT - 6, y: at + 4 }, Number((line * step).toFixed(3))),
    );
  }
  const settled = [];
  points.forEach((point, index) => {
    const dot = (kind, r) => shape("circle", { class: kind, cx: x(index), cy: y(point[kind]), r });
    if (point.low !== null) {
      const box = {
        class: point.source === "override" ? "override" : "band",
        x: x(index) - column * 0.45,
        y: y(point.high),
        width: column * 0.9,
        height: Math.max(y(point.low) - y(point.high), 1),
      };
      const tip = `${point.symbol}: ${point.low} to ${point.high} (${point.source})`;
      nodes.push(shape("rect", box, shape("title", {}, tip)));
    }
    if (point.reference !== null) {
      settled.push(`${x(index)},${y(point.reference)}`);
      nodes.push(dot("reference", 2));
    }
    if (point.last !== null) nodes.push(dot("last", 3));
    if (index % Math.ceil(points.length / 14) === 0) {
      nodes.push(shape("text", { x: x(index), y: 244 }, point.symbol.slice(3)));
    }
  });
  return [...nodes, shape("polyline", { class: "reference", points: settled.join(" ") })];
}

// `counts` has one more entry than `bounds`: the orders that took longer than every bound.
export function latencyChart(bounds, counts) {
  const tallest = Math.max(...counts);
  if (!tallest) return nothing("No orders yet");
  const column = (WIDTH - 20) / counts.length;
  return counts.flatMap((count, index) => {
    const height = count && Math.max((130 * count) / tallest, 1.5);
    const x = 10 + index * column;
    const bar = { class: "reference", x: x + 1, y: 141 - height, width: column - 2, height };
    const nodes = [
      shape("rect", bar, shape("title", {}, `${count} orders`)),
      shape("line", { class: "grid", x1: x, x2: x + column, y1: 141, y2: 141 }),
    ];
    if (index < bounds.length && index % Math.ceil(bounds.length / 9) === 0) {
      nodes.push(shape("text", { x: x + column, y: 159 }, duration(bounds[index])));
    }
    return nodes;
  });
}
