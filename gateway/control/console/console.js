// Polls the gateway and draws what it says. Clients choose some of this text, so it only ever
// enters the page as text nodes.

import { curveChart, duration, latencyChart } from "./charts.js";

const POLL_MS = 1000;
const TIMEOUT_MS = 3000;
const RECENT_MS = 60_000;
const SCOPE = ["route", "account", "symbol"];

const $ = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en-US");
const clock = (ms) => new Date(ms).toLocaleTimeString("en-GB", { timeZone: "America/Sao_Paulo" });
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const words = (name) => name.replaceAll("_", " ");

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

const cell = (content, className = "") => element("td", className, content);

function fill(id, rows, whenEmpty) {
  const empty = Object.assign(cell(whenEmpty, "muted"), { colSpan: 6 });
  const body = rows.length ? rows : [[empty]];
  $(id).replaceChildren(...body.map((cells) => element("tr", "", ...cells)));
}

function describe(scope) {
  const names = [...SCOPE, "product", "months", "trader"];
  const parts = names.filter((name) => scope[name]).map((name) => `${name} ${scope[name]}`);
  return parts.join(", ") || "everything";
}

function showState(text, tone) {
  $("state").textContent = text;
  $("state").className = `pill ${tone}`;
  document.title = `${text} · B3 risk gateway`;
}

function drawHeader(view) {
  if (view.halts.length) showState("Halted", "bad");
  else if (!view.ready) showState("Not ready", "bad");
  else showState("Ready", view.problems.length ? "warn" : "good");
  const day = `${view.trade_date}${view.trade_date_pinned ? " (pinned)" : ""}`;
  $("summary").textContent = `Trade date ${day} · updated ${clock(Date.now())}`;
  const halts = view.halts.map((halt) => {
    if (halt.reduce_only) return element("li", "bad", `Reduce-only: ${describe(halt)}.`);
    const orders = halt.open_orders
      ? `Orders not yet confirmed gone: ${count(halt.open_orders)}.`
      : "All its orders are confirmed gone.";
    return element("li", "bad", `Halted: ${describe(halt)}. ${orders}`);
  });
  $("notices").replaceChildren(...halts, ...view.problems.map((p) => element("li", "warn", p)));
}

function drawSessions(view) {
  const session = (state, down) =>
    state === "logged_on" ? cell("● logged on", "good") : cell(`○ ${words(state)}`, down);
  $("feed").textContent = `market data: ${words(view.market_data)}`;
  const rows = view.routes.map((route) => [
    cell(route.route),
    session(route.client, "muted"),
    session(route.exchange, route.exchange === "outside_hours" ? "muted" : "bad"),
    ...[route.live_orders, route.accepted, route.rejected].map((n) => cell(count(n), "number")),
  ]);
  fill("sessions", rows, "No routes");
}

function drawLimits(view) {
  const rows = view.limits.map(({ limit, measure, ratio }) => {
    const tone = ratio >= 1 ? "bad" : ratio >= 0.8 ? "warn" : "good";
    const bar = element("div", "");
    bar.style.width = `${Math.min(ratio, 1) * 100}%`;
    const percent = cell(`${Math.floor(ratio * 100 + 1e-9)}%`, `number ${tone}`);
    return [cell(limit), cell(words(measure)), percent, cell(bar, `gauge ${tone}`)];
  });
  fill("limits", rows, "No limit on a position, DV01 or open orders");
}

let samples = []; // The latency counts of the last minute's polls.

function drawLatency({ bounds, counts }) {
  const isRestarted = samples.length && sum(counts) < sum(samples.at(-1).counts);
  samples = isRestarted ? [] : samples.filter((sample) => Date.now() - sample.at < RECENT_MS);
  samples.push({ at: Date.now(), counts });
  const row = (name, buckets) => {
    const total = sum(buckets);
    const percentile = (share) => {
      let below = 0;
      const bound = bounds[buckets.findIndex((n) => (below += n) >= share * total)];
      return bound ? `≤ ${duration(bound)}` : `> ${duration(bounds.at(-1))}`;
    };
    const figures = [0.5, 0.99, 0.999].map((share) => (total ? percentile(share) : "–"));
    return [cell(name), ...[count(total), ...figures].map((text) => cell(text, "number"))];
  };
  const seconds = Math.round((Date.now() - samples[0].at) / 1000);
  const recent = counts.map((n, index) => n - samples[0].counts[index]);
  fill("percentiles", [row(`Last ${seconds} s`, recent), row("Since the start", counts)], "");
  $("latency").replaceChildren(...latencyChart(bounds, counts));
}

let shownRefusals = "";

function drawRefusals(refusals) {
  // Redrawing would drop the selection of someone who is copying an order's id.
  if (shownRefusals === (shownRefusals = JSON.stringify(refusals))) return;
  const rows = refusals.map((refusal) => [
    cell(clock(refusal.time), "muted"),
    cell(refusal.route),
    cell(refusal.cl_ord_id),
    cell(refusal.symbol),
    cell(refusal.reason, "bad"),
    cell(refusal.detail, "prose"),
  ]);
  fill("refusals", rows, "None today");
}

let lastContact = null;

async function poll() {
  try {
    const response = await fetch("console/view", { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok) throw new Error((await response.json()).error);
    const view = await response.json();
    drawHeader(view);
    drawSessions(view);
    drawLimits(view);
    drawLatency(view.latency);
    drawRefusals(view.refusals);
    $("curve").replaceChildren(...curveChart(view.curve));
    lastContact = Date.now();
    $("contact").textContent = "";
    document.body.classList.remove("lost");
  } catch (error) {
    const since = lastContact ? ` since ${clock(lastContact)}` : "";
    $("contact").textContent =
      `No contact with the gateway${since} (${error.message}). ` +
      "What is below is out of date, and orders may still be flowing.";
    showState("No contact", "bad");
    document.body.classList.add("lost");
  }
  setTimeout(poll, POLL_MS);
}

let action = "";

function chosenScope() {
  const values = SCOPE.map((name) => [name, $("form").elements[name].value.trim()]);
  return Object.fromEntries(values.filter(([, value]) => value));
}

function nameTheAction() {
  $("go").textContent = `${action === "kill" ? "Kill" : "Resume"} ${describe(chosenScope())}`;
}

function ask(chosen, question) {
  action = chosen;
  $("form").reset();
  $("question").textContent = question;
  $("outcome").textContent = "";
  nameTheAction();
  $("confirm").showModal();
}

// A kill that was applied may still not be what its sender thinks.
function caveat(scope, reply) {
  if (reply.journalled === false) return "Halted, but the journal is full: a restart would lift it.";
  if (reply.open_orders === 0 && Object.keys(scope).length)
    return "Halted, but no order was open in this scope. Names match in full: a product is DI1*.";
  return "";
}

async function act(event) {
  event.preventDefault();
  const scope = chosenScope();
  try {
    const response = await fetch(`v1/${action}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${$("form").elements.token.value.trim()}` },
      body: JSON.stringify(scope),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const reply = await response.json();
    $("outcome").textContent = response.ok ? caveat(scope, reply) : `Not done: ${reply.error}`;
    if (!$("outcome").textContent) $("confirm").close();
  } catch {
    $("outcome").textContent = "No answer, so it may not have taken effect. Try again.";
  }
}

$("kill").onclick = () => ask("kill", "Block new orders and cancel the open ones?");
$("resume").onclick = () => ask("resume", "Let new orders through again?");
$("back").onclick = () => $("confirm").close();
$("confirm").onclose = () => $("form").reset(); // The token is never kept.
$("form").oninput = nameTheAction;
$("form").onsubmit = act;
poll();
