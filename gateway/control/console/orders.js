// Lists of orders, the search, and one order's story.

import { $, clock, count, element, line, link, notice, small, table, toned } from "./dom.js";
import { get } from "./gateway.js";

const SEARCH_SECONDS = 45;
const TONES = { fill: "good", bust: "warn", rejected: "bad", reject: "bad", "cancel reject": "bad" };
const SENDERS = { client: "the client", exchange: "B3", gateway: "the gateway", operator: "an operator" };

const order = (row) => row.cl_ord_id && link(row.cl_ord_id, () => search(row.cl_ord_id, row.route));
const terms = ({ side, quantity, price }) =>
  [side, quantity, price && `at ${price}`].filter(Boolean).join(" ");

const ORDER = ["Order", "name", order];
const ACCOUNT = ["Account", "name minor", (row) => row.account];
const SYMBOL = ["Symbol", "name", (row) => row.symbol];
const TIME = ["Time", "muted minor", (row) => clock(row.time)];

export function liveOrders(orders) {
  const open = ["Open", "number", (row) => count(row.open)];
  const state = ["State", "muted minor", (row) => row.state];
  return table([ORDER, ACCOUNT, SYMBOL, ["Terms", "", terms], open, state], orders, "No live order.");
}

export function refusals(rows) {
  const why = ["Why", "prose", (row) => [toned("bad", row.reason), " ", row.detail]];
  const symbol = ["Symbol", "name minor", (row) => row.symbol];
  return table([TIME, ORDER, ACCOUNT, symbol, why], { rows }, "None lately.");
}

function requests(rows) {
  const asked = ["Request", "prose", (row) => `${row.event} ${terms(row)}`];
  const verdict = ["Verdict", "prose", (row) => (row.reason ? toned("bad", row.reason) : "accepted")];
  return table([TIME, ORDER, ACCOUNT, SYMBOL, asked, verdict], { rows }, "");
}

function step(row) {
  if (row.left_out) return notice("muted", line("muted", `${count(row.left_out)} steps are left out.`));
  const verdict = row.verdict && (row.reason ? ", refused" : ", accepted");
  const traded = Number(row.last_quantity) > 0 && `${row.last_quantity} at ${row.last_price}`;
  const ids = [
    row.route && `route ${row.route}`,
    row.account && `account ${row.account}`,
    row.cl_ord_id && `ClOrdID ${row.cl_ord_id}`,
    row.orig_cl_ord_id && `was ${row.orig_cl_ord_id}`,
    row.order_id && row.order_id !== "NONE" && `OrderID ${row.order_id}`,
  ];
  const tone = row.reason ? "bad" : (TONES[row.event] ?? "calm");
  return notice(tone, [
    line("", small(`${row.time.slice(11, 26)} from ${SENDERS[row.from] ?? row.from}`)),
    line("", element("b", { class: tone }, row.event, verdict), ` ${row.symbol ?? ""} `, traded || terms(row)),
    row.text && line("", row.text),
    row.warning && line("warn", `A rule that only warns would have refused it: ${row.warning}`),
    line("", small(ids.filter(Boolean).join(" · "))),
    row.low && line("", small(`Band ${row.low} to ${row.high} (${row.band_source.replace("_", " ")})`)),
    row.limits && line("", small(`Limits: ${row.limits}`)),
  ]);
}

function results({ story, live, latest }) {
  const part = (title, nodes) => [element("h3", {}, title), ...nodes];
  const parts = [
    story.length && part("Its story", [element("ol", { class: "notices", id: "story" }, story.map(step))]),
    ...live.map((orders) => part(`Live orders of ${orders.of}`, liveOrders(orders))),
    latest.length && part("The latest requests", requests(latest)),
  ];
  const found = parts.flat().filter(Boolean);
  return found.length ? found : [line("muted", "Today's journal has no such order, account or symbol.")];
}

let searches = 0;

// With a route, the text is known to be an order's.
export async function search(text, route) {
  const mine = ++searches;
  $("sought").textContent = route ? `Order ${text}` : `Search for ${text}`;
  $("results").replaceChildren(line("muted", "Reading the journal…"));
  if (!$("found").open) $("found").showModal();
  const fields = route ? { text, route } : { text };
  const nodes = await get("console/search", fields, SEARCH_SECONDS).then(results, (error) => [
    line("bad", `The search failed: ${error.message}`),
  ]);
  if (mine === searches) $("results").replaceChildren(...nodes);
}
