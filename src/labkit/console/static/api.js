// The server, and what it last said. It owns everything: the page only looks and asks.
import { Refusal } from "./dom.js";

export const token = new URLSearchParams(location.search).get("token") ?? "";
export const known = { state: null, session: null, view: "live" };
const listeners = [];

export const onChange = (listener) => listeners.push(listener);
export const changed = () => known.session && listeners.forEach((listener) => listener(known));
export const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

export function showView(view) {
  known.view = view;
  changed();
}

async function request(path, options) {
  let response, answer;
  try {
    const headers = { Authorization: `Bearer ${token}` };
    response = await fetch(`/api/${path}`, { ...options, headers, signal: AbortSignal.timeout(15000) });
    answer = await response.json();
  } catch {
    throw new Refusal("The console does not answer. A run goes on for as long as the console itself does; see its terminal.");
  }
  if (!response.ok) throw new Refusal(answer.error);
  return answer;
}

export const ask = (name, question = {}) => request(`${name}?q=${encodeURIComponent(JSON.stringify(question))}`);

export const post = (name, order = {}) => request(name, { method: "POST", body: JSON.stringify(order) });

export async function act(name, order) {
  await post(name, order);
  await update();
}

let asked = 0, answered = 0;

export async function update() {
  const turn = ++asked;
  const state = await ask("state");
  const session = state.revision === known.session?.revision ? known.session : await ask("session");
  if (turn < answered) return;
  answered = turn;
  Object.assign(known, { state, session });
  changed();
}

// Slow work answers "pending" until it is done. Gives undefined once it is no longer `wanted`.
export async function patiently(question, wanted = () => true) {
  while (wanted()) {
    const answer = await question();
    if (!answer.pending) return wanted() ? answer : undefined;
  }
}

// The next turn waits for the last, so a slow viewer gets fewer frames and never old ones.
export async function repeat(milliseconds, wanted, work) {
  for (;;) {
    const began = performance.now();
    try {
      if (wanted()) await work();
    } catch (error) {
      if (!(error instanceof Refusal)) reportError(error);
      await pause(500);
    }
    await pause(Math.max(milliseconds - (performance.now() - began), 10));
  }
}

export const looking = (view) => known.session && known.view === view && !document.hidden;
