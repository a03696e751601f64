// The server has the state. Requests go one at a time, and each answer has the parts that changed.

import { complain, find, make } from "./dom.js";

const POLL_MILLISECONDS = 400;
const GONE = "carseq does not answer. Is `carseq serve` still running?";

export const state = { versions: {} };
const listeners = [];
let queue = Promise.resolve();
let nextPoll;

export const onChange = (listener) => listeners.push(listener);

export async function fetched(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(new Error(GONE)));
  if (response.ok) return response;
  const said = await response.json().catch(() => ({}));
  throw new Error(said.error ?? `The request failed with status ${response.status}.`);
}

function request(path, options) {
  queue = queue.then(async () => {
    clearTimeout(nextPoll);
    let isDone = false;
    try {
      const news = await (await fetched(`${path}?${new URLSearchParams(state.versions)}`, options)).json();
      if (news.failure && news.failure !== state.failure) complain(news.failure);
      Object.assign(state, news);
      for (const listener of listeners) listener(news);
      isDone = true;
    } catch (error) {
      complain(error.message);
    }
    if (state.search || (!isDone && options)) nextPoll = setTimeout(refresh, POLL_MILLISECONDS);
    return isDone;
  });
  return queue;
}

export const refresh = () => request("state");

const posting = (said) => ({ method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(said) });

async function busy(work) {
  complain("");
  find("#busy").hidden = false;
  const outcome = await work;
  if (work === queue || outcome === undefined) find("#busy").hidden = true;
  return outcome;
}

// Each of these gives whether it worked.
export const send = (change, said = {}) => busy(request(change, posting(said)));

export function upload(files) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  return busy(request("files", { method: "POST", body }));
}

export function sendWhileLeaving(change, said) {
  fetch(change, { ...posting(said), keepalive: true });
}

export function download(name) {
  return busy(queue.then(async () => {
    const href = URL.createObjectURL(await (await fetched(`download/${name}`)).blob());
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }).catch((error) => complain(error.message)));
}
