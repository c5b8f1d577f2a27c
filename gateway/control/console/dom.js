// Builds and updates the page. Clients choose some of its text, so a string only ever enters it as
// a text node.

export const $ = (id) => document.getElementById(id);

function filled(node, { onclick, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) node.setAttribute(name, value);
  }
  node.onclick = onclick ?? null;
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const element = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
export const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const toned = (tone, ...children) => element("span", { class: tone }, ...children);
export const line = (tone, ...children) => element("p", { class: tone }, ...children);
export const small = (text) => text && element("small", {}, text);
export const link = (text, onclick, title) =>
  element("button", { type: "button", class: "link", onclick, title }, text);

// The gateway puts commands between backticks.
export const sentence = (text) =>
  text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));

export function notice(tone, lines, button) {
  return element("li", { class: tone }, element("div", {}, lines), button);
}

// A column is its heading, its classes, and what it shows of a row. A phone hides a minor one.
export function table(columns, { rows, total = rows.length }, whenEmpty) {
  if (!rows.length) return [line("muted", whenEmpty)];
  const head = columns.map(([title, kind]) => element("th", { class: kind, scope: "col" }, title));
  const cells = (row) => columns.map(([, kind, show]) => element("td", { class: kind }, show(row)));
  return [
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, head)),
      element("tbody", {}, rows.map((row) => element("tr", {}, cells(row)))),
    ),
    total > rows.length && line("muted", `${count(rows.length)} of ${count(total)} are shown.`),
  ];
}

// Changes only what differs, so that focus, scrolling and a selection outlive each refresh.
export function show(parent, nodes) {
  const wanted = nodes.filter(Boolean);
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (node.nodeType !== Node.TEXT_NODE) update(old, node);
    else if (old.data !== node.data) old.data = node.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function update(old, node) {
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = node.onclick;
  show(old, [...node.childNodes]);
}

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeZone: "America/Sao_Paulo", timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("sv", { timeZone: "America/Sao_Paulo" });
export const SELECTORS = ["route", "account", "product", "symbol", "months", "trader"];

export const count = (number) => WHOLE.format(Math.round(number) || 0).replace("-", "−");
export const signed = (number) => (Math.round(number) > 0 ? "+" : "") + count(number);
export const some = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
export const words = (name) => name.replaceAll("_", " ").replace("dv01", "DV01");

export function clock(moment) {
  const time = new Date(moment);
  return (DAY.format(time) === DAY.format() ? "" : `${DAY.format(time)} `) + CLOCK.format(time);
}

export function describe(scope) {
  const named = SELECTORS.filter((name) => scope[name]).map((name) => `${name} ${[scope[name]].flat().join("-")}`);
  const nameless = (scope.nameless ?? []).map((name) => `orders with no ${name}`);
  return [...named, ...nameless].join(", ") || "everything";
}
