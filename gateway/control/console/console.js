// Polls the gateway, and keeps the page in step with what it says.

import { kill, signInOnly } from "./actions.js";
import * as charts from "./charts.js";
import { cluster } from "./cluster.js";
import { $, clock, describe, element, line, show } from "./dom.js";
import { get, may, person, signOut } from "./gateway.js";
import { liveOrders, refusals, search } from "./orders.js";
import * as panels from "./panels.js";

const POLL_MS = 1000;
const TIMEOUT_SECONDS = 4;

function showState(text, tone) {
  if ($("state").textContent !== text) $("state").textContent = text; // A screen reader says it.
  $("state").className = `pill ${tone}`;
  document.title = `${text} · B3 risk gateway`;
}

function drawHeader(view) {
  const { pair, problem_details: problems } = view;
  const isTotal = (halt) => describe(halt) === "everything" && !halt.reduce_only;
  if (pair?.role === "standby") showState("Standby", pair.in_step ? "calm" : "warn");
  else if (view.halts.some(isTotal)) showState("Halted", "bad");
  else if (!view.ready) showState("Not ready", "bad");
  else if (view.halts.length) showState("Partly halted", "bad");
  else if (problems.length) showState("Attention", "warn");
  else showState("Ready", "good");
  $("summary").textContent = [
    `${view.trade_date}${view.trade_date_pinned ? " (pinned)" : ""}`,
    view.rehearsal && `rehearsal of ${view.rehearsal}`,
    pair && `node ${pair.node}`,
    `as of ${clock(Math.min(view.time, view.book?.time ?? Infinity))}`,
  ].filter(Boolean).join(" · ");
}

function drawAccounts(accounts) {
  const list = $("account");
  const known = new Set([...list.options].map((option) => option.value));
  list.append(...accounts.filter((name) => !known.has(name)).map((value) => element("option", { value }, value)));
}

function drawList(section, list, nodes) {
  $(section).hidden = !nodes.length;
  show($(list), nodes);
}

function draw(view) {
  const { book } = view;
  // An empty table would say that there is nothing, which is not known.
  const fromBook = (id, make) =>
    show($(id), book ? make($(id).clientWidth) : [line("warn", "Not known until the book has caught up.")]);
  drawHeader(view);
  drawAccounts(book?.accounts ?? []);
  show($("problems"), panels.problems(view));
  drawList("force", "notices", panels.inForce(view));
  drawList("copy", "breaks", panels.breaks(view.breaks));
  drawList("others", "cluster", cluster(view));
  show($("figures"), panels.figures(book));
  fromBook("limits", () => panels.limits(book.limits));
  fromBook("ladder", (width) => charts.ladders(book, width));
  fromBook("positions", () => panels.positions(book));
  fromBook("orders", () => liveOrders(book.orders));
  fromBook("curve", (width) => charts.curve(book.curve, width));
  show($("refusals"), refusals(view.refusals));
  show($("sessions"), panels.sessions(view));
  show($("percentiles"), panels.latency(view.latency));
}

function drawPerson() {
  $("person").textContent = person() ? `${person().name} (${person().role})` : "Sign in";
  $("person").title = person() ? "Sign out" : "";
  $("kill").hidden = !may("stopper");
}

let lastContact = null;
let others = {}; // The firm and the pair. A kill may be meant for all of one, or for the leader of the other.

function drawFailure(error) {
  const isLocked = error.status === 401;
  const since = lastContact ? ` since ${clock(lastContact)}` : "";
  const text = isLocked
    ? "This console is private. Sign in to see it."
    : `No contact with the gateway${since} (${error.message}). ` +
      "What is below is out of date, and orders may still be flowing.";
  if ($("contact").textContent !== text) $("contact").textContent = text;
  showState(isLocked ? "Private" : "No contact", isLocked ? "muted" : "bad");
  document.body.className = isLocked ? "locked" : "lost";
}

let timer = 0;
let polls = 0;

async function poll() {
  const mine = ++polls;
  clearTimeout(timer);
  drawPerson();
  try {
    const account = $("account").value;
    const view = await get("console/view", account ? { account } : {}, TIMEOUT_SECONDS);
    if (mine !== polls) return;
    document.body.className = $("contact").textContent = "";
    draw(view);
    [lastContact, others] = [view.time, { firm: view.firm ?? undefined, pair: view.pair }];
  } catch (error) {
    if (mine !== polls) return;
    drawFailure(error);
    if (error.status === 401) return; // Each try would be logged as a refused token.
  }
  timer = setTimeout(poll, POLL_MS);
}

$("kill").onclick = () => kill($("account").value, others);
$("person").onclick = () => (person() ? (signOut(), poll()) : signInOnly());
$("account").onchange = document.onvisibilitychange = poll;
$("confirm").addEventListener("close", poll);
$("search").onsubmit = (event) => {
  event.preventDefault();
  search($("search").elements.text.value.trim());
};
document.onkeydown = (event) => {
  const isBusy = event.target.matches("input, select") || document.querySelector("dialog[open]");
  if (isBusy || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "/") $("search").elements.text.focus();
  else if (event.key === "k" && may("stopper")) $("kill").click();
  else return;
  event.preventDefault();
};
poll();
