// What an operator can do from the console.

import { ask, field, tick } from "./dialog.js";
import { SELECTORS, count, describe, line, some } from "./dom.js";
import { Refusal, get, post } from "./gateway.js";

const PREVIEW_SECONDS = 2;
const MOST_NAMED = 8;

const why = (required = false) =>
  field("reason", "Why", { maxlength: 200, required, placeholder: "for the audit" });

function scopeOf(row) {
  const named = SELECTORS.filter((name) => row[name]);
  return Object.fromEntries(named.map((name) => [name, [row[name]].flat().join("-")]));
}

const everywhere = ({ firm }) => (firm ? " across the firm" : "");

function listed(title, names) {
  const more = names.length > MOST_NAMED ? " and more" : "";
  return names.length > 0 && line("muted", `${title}: ${names.slice(0, MOST_NAMED).join(", ")}${more}.`);
}

async function previewKill(values) {
  const scope = scopeOf(values);
  let reply;
  try {
    reply = await get("v1/preview", { action: "kill", ...scope }, PREVIEW_SECONDS);
  } catch (error) {
    if (error instanceof Refusal && error.status < 500) throw error;
    return [line("warn", "The gateway cannot say just now what this would touch. The kill still works.")];
  }
  const orders = some(reply.open_orders, "open order");
  const effect = values.reduce_only
    ? `Lets ${describe(scope)} only reduce its positions, and leaves ${orders}.`
    : `Refuses new orders for ${describe(scope)}, and cancels ${orders}.`;
  return [
    reply.unknown && line("warn", `This selects nothing known: ${reply.unknown}.`),
    reply.meant && line("warn", `Perhaps you meant ${describe(reply.meant)}.`),
    line("plain", effect),
    values.firm && line("plain", "These are this gateway's figures. The others will do the same with theirs."),
    listed("Accounts", reply.accounts),
    listed("Symbols", reply.symbols),
    line("muted", `It closes none of the ${some(reply.positions, "position")} in this scope.`),
  ];
}

// What is left to worry about after a kill or a resume.
function shortfall({ journalled, unconfirmed = [] }) {
  return [
    journalled === false && "It is in force here, but not safely recorded: a restart or a take-over may undo it. See what is wrong now.",
    unconfirmed.length > 0 && `It is in force here, but not confirmed by ${unconfirmed.join(", ")}.`,
  ].filter(Boolean).join(" ");
}

// The form stays usable, because this node may lead by the time that it is filled in.
function elsewhere({ role, node, leader }) {
  const there = leader && leader !== node ? `Kill on the console of node ${leader}.` : "Try the other node's console.";
  return role !== "leader" && line("warn", `Node ${node} does not lead, so it will refuse this. ${there}`);
}

export function kill(account, { firm: { name: firm } = {}, pair }) {
  ask({
    question: "Stop new orders, and cancel the open ones?",
    fields: [
      pair && elsewhere(pair),
      field("route", "Route", { placeholder: "all" }),
      field("account", "Account", { placeholder: "all", value: account }),
      field("product", "Product", { placeholder: "all, or one such as DI1" }),
      field("symbol", "Symbol", { placeholder: "all, or one such as DI1F27" }),
      tick("reduce_only", "Reduce-only: cancel nothing, and let positions be closed"),
      firm && tick("firm", `On every gateway of ${firm}`),
      why(),
    ].filter(Boolean),
    isGrave: true,
    label: (values) => `${values.reduce_only ? "Restrict" : "Kill"} ${describe(values)}${everywhere(values)}`,
    preview: previewKill,
    run: async (values) => shortfall(await post("v1/kill", values)),
  });
}

// It is offered only beside a halt, and takes its scope from there, so no field can be left blank.
export function resume(halt) {
  const scope = { ...scopeOf(halt), ...(halt.firm && { firm: true }) };
  ask({
    question: `Let orders through again for ${describe(scope)}${everywhere(scope)}?`,
    fields: [why()],
    reviewsAtOnce: true,
    reviewsAgain: true,
    label: () => `Resume ${describe(scope)}`,
    async preview() {
      const { lifts, remaining } = await get("v1/preview", { action: "resume", ...scope }, 12);
      const named = (each) => describe(each) + everywhere(each) + (each.why ? ` (${each.why})` : "");
      return [
        !lifts.length && line("warn", "It lifts nothing."),
        halt.breach?.measure === "max_loss" && !lifts.some(({ since }) => since === halt.since) &&
          line("warn", "A halt for a loss stays while the loss is over its limit. Raise the limit first."),
        ...lifts.map((each) => line("plain", `Lifts the halt of ${named(each)}.`)),
        ...remaining.map((each) => line("muted", `Leaves the halt of ${named(each)}.`)),
        lifts.length > 1 && tick("all", `Yes, lift all ${lifts.length} halts`, { required: true }),
      ];
    },
    run: async (values) => shortfall(await post("v1/resume", { ...scope, ...values })),
  });
}

function change(question, fields, label, path, body) {
  const run = async ({ reason, ...values }) => void (await post(path, { ...body(values), reason }));
  ask({ question, fields, label: () => label, run });
}

export function changeLimit({ limit, key, allowed }) {
  const fields = [
    line("muted", `It is ${count(allowed)} now. The change holds for every allowance of this limit.`),
    field("value", "New value", { required: true, inputmode: "decimal" }),
    field("minutes", "Minutes", { type: "number", min: 1, placeholder: "until the trade date ends" }),
    why(true),
  ];
  change(`Change ${key} of ${limit}?`, fields, "Change the limit", "v1/limit", (values) => ({
    name: limit,
    measures: { [key]: values.value }, // As text, so that the gateway can refuse a doubtful 1.000.
    minutes: values.minutes && Number(values.minutes),
  }));
}

export function restoreLimit({ limit }) {
  const question = `Put every measure of ${limit} back to its configured value?`;
  change(question, [why()], "Restore the limit", "v1/limit", () => ({ name: limit, clear: true }));
}

export function endOverride({ symbol }) {
  const question = `End the override of ${symbol}'s band?`;
  change(question, [why()], "End the override", "v1/band", () => ({ symbol }));
}

export function adjust({ route, account, symbol, net }) {
  const fields = [
    line("muted", `It is ${count(net)} now. This corrects the gateway's book, and trades nothing.`),
    field("net", "Net", { type: "number", required: true }),
    why(true),
  ];
  const place = { route, account, symbol };
  const body = (values) => ({ ...place, net: Number(values.net) });
  change(`Set the position of ${describe(place)}?`, fields, "Set the position", "v1/adjust", body);
}

export function handOver(node) {
  const fields = [line("muted", "Clients must log on to the other node. A cancel on disconnect asked of B3 will fire."), why()];
  change(`Let the standby take over from node ${node}?`, fields, "Hand over", "v1/handover", () => ({}));
}

export function signInOnly() {
  const fields = [line("muted", "Give your operator's token, or the one in admin.token in state_dir.")];
  ask({ question: "Sign in", fields, label: () => "Sign in", run() {} });
}
