// What the page says of a pair, and of the firm.

import { handOver } from "./actions.js";
import { count, element, line, notice, some, toned } from "./dom.js";
import { may } from "./gateway.js";

const fact = (isWell, good, bad) => (isWell ? good : toned("warn", bad));
const joined = (parts) => parts.flatMap((part, index) => (index ? [" · ", part] : [part]));

function pairNotice({ name, node, role, leader, epoch, in_step: inStep, ...pair }, etcd) {
  const roles = {
    leader: "leads",
    standby: `is the standby. Kill and make changes on node ${leader}, which ${inStep ? "leads" : "led last"}`,
    starting: "is starting, and takes no order or change yet",
  };
  const facts = [
    fact(inStep, "In step", role === "leader" ? "Out of step" : "Out of step, so the figures here may be old"),
    `${some(pair.lag_bytes, "byte")} behind`,
    fact(pair.files_match, "files match", "files differ"),
    fact(etcd === "up", "etcd is up", "etcd is down"),
    `epoch ${epoch}`,
  ];
  const canHandOver = role === "leader" && inStep && may("admin");
  return notice(
    inStep ? "calm" : "warn",
    [line("", `Pair ${name}: node ${node} ${roles[role]}.`), line("muted", joined(facts))],
    canHandOver && element("button", { type: "button", onclick: () => handOver(node) }, "Hand over…"),
  );
}

function split({ limit, percents, waiting_for: awaited }) {
  const shares = Object.entries(percents).map(([member, percent]) => `${member} ${percent}%`);
  const wait = awaited.length > 0 && toned("warn", `, waiting for ${awaited.join(", ")}`);
  return line("muted", `Shares of ${limit}: ${shares.join(", ")}`, wait);
}

function firmNotice({ name, member, in_touch: inTouch, members, splits }) {
  const states = members.map((each) => fact(each.confirmed, each.member, `${each.member} (has not confirmed)`));
  return notice(inTouch && members.every((each) => each.confirmed) ? "calm" : "warn", [
    line("", `Firm ${name}: this gateway is ${member}`, fact(inTouch, ".", ", and is out of touch.")),
    members.length > 0 && line("muted", `${count(members.length)} in the firm: `, joined(states)),
    ...splits.map(split),
  ]);
}

export const cluster = ({ pair, etcd, firm }) =>
  [pair && pairNotice(pair, etcd), firm && firmNotice(firm)].filter(Boolean);
