// Talks to the gateway, as whoever has signed in. The token lasts as long as the browser's tab.

const ROLES = ["viewer", "stopper", "admin"];

export class Refusal extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

let signedIn = JSON.parse(sessionStorage.getItem("person"));

export const person = () => signedIn;

// The gateway decides. Whoever has not signed in is offered a button, and then asked for a token.
export const may = (role) => !signedIn || ROLES.indexOf(signedIn.role) >= ROLES.indexOf(role);

export async function signIn(token) {
  if (!/^[ -~]+$/.test(token)) throw new Refusal(401, "that is not a token");
  signedIn = { ...(await get("v1/whoami", {}, 5, token)), token };
  sessionStorage.setItem("person", JSON.stringify(signedIn));
}

export function signOut() {
  signedIn = null;
  sessionStorage.removeItem("person");
}

async function call(path, options, seconds, token = signedIn?.token) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const signal = AbortSignal.timeout(seconds * 1000);
  const response = await fetch(path, { ...options, headers, signal });
  const reply = await response.json();
  if (response.status === 401 && token === signedIn?.token) signOut();
  if (!response.ok) throw new Refusal(response.status, reply.error);
  return reply;
}

export const get = (path, fields, seconds, token) =>
  call(`${path}?${new URLSearchParams(fields)}`, {}, seconds, token);
export const post = (path, body) => call(path, { method: "POST", body: JSON.stringify(body) }, 15);
