// The one dialog through which anything is changed. An action has:
//   question, fields   what is asked
//   label(values)      the button's words
//   preview(values)    optional: the lines that say what it would touch, shown before it may act
//   run(values)        does it, and may return a warning that keeps the dialog open

import { $, element, line, sentence } from "./dom.js";
import { Refusal, person, signIn } from "./gateway.js";

let action = null;
let reviewed = null; // The values whose preview is on the screen.

export const field = (name, title, attributes = {}) =>
  element("label", {}, title, element("input", { name, autocapitalize: "off", ...attributes }));
export const tick = (name, title, attributes = {}) =>
  element("label", { class: "tick" }, element("input", { name, type: "checkbox", ...attributes }), title);

// Those that are not blank.
function values() {
  const inputs = [...$("fields").querySelectorAll("input:not([name=token])")];
  const pairs = inputs.map((i) => [i.name, i.type === "checkbox" ? i.checked : i.value.trim()]);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}

const subject = () => JSON.stringify({ ...values(), reason: "" });
const needsReview = () => action.preview && reviewed !== subject();

function refresh() {
  if (needsReview()) $("preview").replaceChildren();
  if (needsReview()) reviewed = null;
  $("go").textContent = needsReview() ? "Review" : action.label(values());
  $("go").className = action.isGrave && !needsReview() ? "danger" : "";
}

function askForToken() {
  if (person() || $("form").elements.token) return;
  $("fields").append(field("token", "Token", { type: "password", required: true, autocomplete: "current-password" }));
}

export function ask(chosen) {
  [action, reviewed] = [chosen, null];
  $("question").textContent = action.question;
  $("fields").replaceChildren(...action.fields);
  $("preview").replaceChildren();
  $("outcome").textContent = "";
  $("go").hidden = $("go").disabled = false;
  askForToken();
  refresh();
  $("confirm").showModal();
  if (action.reviewsAtOnce && person()) $("form").requestSubmit();
}

// What it would touch is asked again at the last moment, if the action says that it may change.
async function review(mine) {
  const [asked, before] = [subject(), $("preview").textContent];
  const lines = await mine.preview(values());
  if (action !== mine || subject() !== asked) return false;
  const wasSeen = reviewed === asked && before === element("div", {}, lines).textContent;
  if (!wasSeen) $("preview").replaceChildren(...lines.filter(Boolean));
  reviewed = asked;
  return wasSeen;
}

async function proceed(mine) {
  const token = $("form").elements.token;
  const mustReview = needsReview() || mine.reviewsAgain;
  if (token) {
    await signIn(token.value.trim());
    token.parentNode.remove();
  }
  if (action !== mine || (mustReview && !(await review(mine)))) return;
  const warning = await mine.run(values());
  if (action !== mine) return;
  if (!warning) return $("confirm").close();
  $("preview").replaceChildren(line("warn", sentence(warning)));
  $("go").hidden = true;
}

$("form").onsubmit = async (event) => {
  event.preventDefault();
  if ($("go").hidden) return;
  const mine = action;
  $("outcome").textContent = "";
  $("go").disabled = true;
  try {
    await proceed(mine);
  } catch (error) {
    const isCertain = error instanceof Refusal && error.status < 500;
    const text = isCertain
      ? `Not done: ${error.message}`
      : `It may or may not have taken effect (${error.message}). Look at the page, or try again.`;
    if (action === mine) $("outcome").textContent = text;
  }
  if (action !== mine) return;
  $("go").disabled = false;
  askForToken();
  refresh();
  ($("form").elements.token ?? $($("go").hidden ? "back" : "go")).focus();
};
// A key that is held down must not both review and confirm.
$("form").onkeydown = (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
};
$("form").oninput = refresh;
$("back").onclick = () => $("confirm").close();
$("confirm").onclose = () => {
  if ($("confirm").open) return; // It has been opened again since.
  action = null;
  $("fields").replaceChildren();
};
