// Each part of the page, drawn from the view that the gateway sends.

import { adjust, changeLimit, endOverride, restoreLimit, resume } from "./actions.js";
import {
  clock, count, describe, element, line, link, notice, sentence, shape, signed, small, some, sum,
  table, toned, words,
} from "./dom.js";
import { may, person } from "./gateway.js";

const RECENT_MS = 60_000;
const TIMES = { own: "Parse, check, journal and rewrite", whole: "With the socket's read and write" };
const UNKNOWN = () => toned("warn", "unknown");

const isAdmin = () => person()?.role === "admin";
const button = (text, onclick) => may("admin") && element("button", { type: "button", onclick }, text);

export function problems(view) {
  const found = view.problem_details.map(({ what, cure, blocks }) =>
    notice(blocks ? "bad" : "warn", [line("", sentence(`${what}.`)), line("muted", sentence(`${cure}.`))]),
  );
  const none = view.pair?.role === "standby"
    ? "The standby has no problem of its own. The leader's console lists the rest."
    : "The gateway knows of no problem.";
  return found.length ? found : [notice("good", line("", none))];
}

function signature({ who, since, why, hold }) {
  if (hold) return line("muted", sentence(`Set by the gateway, and lifted by itself: ${why}`));
  const signed = [who && `by ${who}`, since && `at ${clock(since)}`].filter(Boolean).join(" ");
  return signed && line("muted", `Set ${signed}${why ? `: ${why}` : ", with no reason given."}`);
}

function haltText(halt) {
  const scope = describe(halt) + (halt.firm ? ", across the firm" : "");
  if (halt.reduce_only) return `Reduce-only: ${scope}.`;
  const orders = halt.open_orders
    ? `Orders not yet confirmed gone: ${count(halt.open_orders)}.`
    : "None of its orders is open.";
  return `Halted: ${scope}. ${orders}`;
}

function limitText({ limit, key, value, configured, until }) {
  const end = until ? clock(until) : "the trade date ends";
  return `Limit ${limit}: ${key} is ${value} in place of ${configured ?? "none"}, until ${end}.`;
}

export function inForce(view) {
  const rows = (list, tone, text, title, act) =>
    list.map((row) => notice(tone, [line("", text(row)), signature(row)], !row.hold && button(title, () => act(row))));
  const overrideText = ({ symbol, low, high }) => `${symbol} has a band of ${low} to ${high} by override.`;
  return [
    ...rows(view.halts, "bad", haltText, "Resume…", resume),
    ...rows(view.temporary_limits, "calm", limitText, "Restore…", restoreLimit),
    ...rows(view.overrides, "override", overrideText, "End…", endOverride),
  ];
}

export function breaks({ rows, total }) {
  const found = rows.map(({ what, cure, command, since, ...place }) =>
    notice("warn", [
      line("", `${describe(place)}: ${what}.`),
      line("muted", `Since ${clock(since)}. ${cure} `, command && element("code", {}, `ctl ${command}`)),
    ]),
  );
  const more = total - rows.length;
  return more > 0 ? [...found, notice("muted", line("muted", `And ${count(more)} more.`))] : found;
}

const percent = (ratio) => `${Math.floor(ratio * 100 + 1e-9)}%`;
const toneOf = (ratio) => (ratio >= 1 ? "bad" : ratio >= 0.8 ? "warn" : "calm");
const money = (amount) => toned(["bad", "plain", "good"][Math.sign(Math.round(amount)) + 1], signed(amount));

function holder(use) {
  const scope = describe(use);
  return [scope !== "everything" && scope, use.warn_only && "only warns"].filter(Boolean).join(", ");
}

export function figures(book) {
  const figure = (title, value, note) =>
    element("div", { class: "figure" }, title, element("strong", { class: "plain" }, value), small(note));
  if (!book) return [figure("The book", UNKNOWN(), "is still being read")];
  const { profit, limits, ladders, orders, positions } = book;
  const [fullest] = limits.rows;
  const [curve] = ladders;
  const unvalued = profit ? `${count(profit.unknown)} not valued, the rest ${signed(profit.total)}` : "not watched";
  const isLaddered = !book.not_laddered.length;
  const isValued = profit && !profit.unknown;
  return [
    figure("Profit and loss, R$", isValued ? money(profit.total) : UNKNOWN(),
      isValued ? "today, realised and open" : unvalued),
    figure("Net DV01, R$", isLaddered ? signed(curve?.net ?? 0) : UNKNOWN(),
      curve && `${curve.name} curve, ${isLaddered ? `gross ${count(curve.gross)}` : `the rest ${signed(curve.net)}`}`),
    figure("Fullest limit", !fullest ? "none" : fullest.used === null ? UNKNOWN()
      : toned(fullest.ratio >= 0.8 ? toneOf(fullest.ratio) : "", percent(fullest.ratio)),
      fullest && `${words(fullest.measure)}, ${holder(fullest) || fullest.limit}`),
    figure("Positions", count(positions.held), `in ${some(positions.accounts, "account")}`),
    figure("Live orders", count(orders.total), "that may still trade"),
  ];
}

export function limits(uses) {
  const bar = ({ ratio }) => shape("rect", { width: `${Math.min(ratio, 1) * 100}%`, height: 8 });
  const allowed = (use) =>
    isAdmin() ? link(count(use.allowed), () => changeLimit(use), "Change this limit") : count(use.allowed);
  const share = (use) => toned(use.ratio >= 0.8 ? toneOf(use.ratio) : "", percent(use.ratio));
  const columns = [
    ["Limit", "name", (use) => [use.limit, " ", small(holder(use))]],
    ["Measure", "", (use) => words(use.measure)],
    ["Used", "number", (use) => (use.used === null ? UNKNOWN() : count(use.used))],
    ["Of", "number", allowed],
    ["Share", "number", (use) => use.used !== null && share(use)],
    ["", "gauge minor", (use) => shape("svg", { class: toneOf(use.ratio), "aria-hidden": true }, bar(use))],
  ];
  return table(columns, uses, "No limit keeps a sum here.");
}

export function positions({ positions: held, cures }) {
  const net = (row) =>
    isAdmin() ? link(signed(row.net), () => adjust(row), "Correct this position") : signed(row.net);
  const dv01 = (row) => (!("dv01" in row) ? "" : row.dv01 === null ? UNKNOWN() : signed(row.dv01));
  const columns = [
    ["Route", "muted minor", (row) => row.route],
    ["Account", "", (row) => row.account],
    ["Symbol", "", (row) => row.symbol],
    ["Net", "number", net],
    ["Buying", "number muted minor", (row) => row.open_buy > 0 && count(row.open_buy)],
    ["Selling", "number muted minor", (row) => row.open_sell > 0 && count(row.open_sell)],
    ["DV01", "number", dv01],
    ["P&L", "number", (row) => (row.profit === null ? UNKNOWN() : money(row.profit))],
  ];
  const unvalued = cures.map((cure) => line("warn", sentence(`Not valued: ${cure}.`)));
  return [...unvalued, ...table(columns, held, "No position.")];
}

export function sessions({ sessions: rows, pair }) {
  const isCalm = (row) => row.peer === "client" || row.state === "outside_hours" || pair?.role === "standby";
  const state = (row) =>
    row.state === "logged_on"
      ? toned("good", "● logged on")
      : toned(isCalm(row) ? "muted" : "bad", `○ ${words(row.state)}`);
  const name = ({ route, peer }) => (route === "drop_copy" ? "drop copy" : `${route} ${words(peer)}`.trim());
  const columns = [
    ["Session", "name", name],
    ["State", "", state],
    ["In", "number", (row) => row.incoming],
    ["Out", "number", (row) => row.outgoing],
  ];
  return table(columns, { rows }, "No route.");
}

function duration(seconds) {
  const [unit, scale] = seconds < 1e-3 ? ["µs", 1e6] : seconds < 1 ? ["ms", 1e3] : ["s", 1];
  return `${Number((seconds * scale).toPrecision(3))} ${unit}`;
}

let samples = []; // The histograms of the last minute's polls.

// `counts` has one more entry than `bounds`: the requests that took longer than every bound.
const percentile = (share) => ({ bounds, counts }) => {
  let below = 0;
  const bound = bounds[counts.findIndex((n) => (below += n) >= share * sum(counts))];
  return !sum(counts) ? "–" : bound ? `≤ ${duration(bound)}` : `> ${duration(bounds.at(-1))}`;
};

export function latency(histograms) {
  const requests = (sample) => sum(sample.histograms.whole.counts);
  const now = { at: Date.now(), histograms };
  const isRestarted = samples.length && requests(now) < requests(samples.at(-1));
  samples = [...samples.filter((sample) => !isRestarted && now.at - sample.at < RECENT_MS), now];
  const [first] = samples;
  const rows = Object.entries(TIMES).flatMap(([key, name]) => {
    const { bounds, counts } = histograms[key];
    const recent = counts.map((n, index) => n - first.histograms[key].counts[index]);
    return [
      { name, span: "this run", bounds, counts },
      { name: "", span: `last ${Math.round((now.at - first.at) / 1000)} s`, bounds, counts: recent },
    ];
  });
  const columns = [
    ["Time", "prose", (row) => row.name],
    ["Over", "muted", (row) => row.span],
    ["Requests", "number minor", (row) => count(sum(row.counts))],
    ["p50", "number", percentile(0.5)],
    ["p99", "number", percentile(0.99)],
    ["p99.9", "number minor", percentile(0.999)],
  ];
  return table(columns, { rows }, "");
}
