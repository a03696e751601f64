// The server has the state. Each answer has only the parts that this tab lacks.

import { complain, showTrouble, tell } from "./messages.js";

const POLL_MILLISECONDS = 400; // A running search is asked for its line this often.
export const RETRY_MILLISECONDS = 1000;
const GONE = "carseq does not answer. If it has ended, run `carseq serve` again and press “Go on”";
const RESTARTED = "carseq has been started again: open the new address that it printed, and press "
  + "“Go on”. Whatever you typed here follows you there";

// The server has understood the request and will never do it, so it is not sent again.
export class Refusal extends Error {}
// Another run of the server has this port now, and with it another token.
export class Restarted extends Error {}

export const state = { versions: {}, saved_work: [] };
const listeners = [];
let latestRefresh = Promise.resolve();
let waitingRefresh = null;
let nextPoll;

// A listener gets the parts that are new. It may return a promise of having drawn them.
export const onChange = (listener) => listeners.push(listener);

export async function fetched(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(new Error(GONE)));
  if (response.ok) return response;
  if (response.status === 403) throw new Restarted(RESTARTED);
  const said = await response.json().catch(() => ({}));
  const cause = said.refusal ?? `the request failed with status ${response.status}`;
  // A command that crashes the server would do so again, and hold up all those behind it.
  throw response.status <= 500 ? new Refusal(cause) : new Error(cause);
}

// Gives a part of the page that is fetched only when it is looked at, or null if it is gone.
export async function lookUp(path, query = {}) {
  try {
    return await (await fetched(`${path}?${new URLSearchParams(query)}`)).json();
  } catch (error) {
    if (!(error instanceof Refusal)) askAgainAfter(error);
    return null;
  }
}

function askAgainAfter(error) {
  showTrouble(error.message);
  state.versions = {}; // All is drawn again once the server answers.
  clearTimeout(nextPoll);
  if (!(error instanceof Restarted)) nextPoll = setTimeout(refresh, RETRY_MILLISECONDS);
}

// Fetches and draws the state. Calls that come during one fetch share the next.
export function refresh() {
  waitingRefresh ??= latestRefresh.then(() => {
    waitingRefresh = null;
    return fetchState().catch(reportError);
  });
  latestRefresh = waitingRefresh;
  return waitingRefresh;
}

async function fetchState() {
  clearTimeout(nextPoll);
  let news;
  try {
    news = await (await fetched(`state?${new URLSearchParams(state.versions)}`)).json();
  } catch (error) {
    askAgainAfter(error);
    return;
  }
  showTrouble("");
  if (news.failure && news.failure !== state.failure) complain(news.failure);
  if (news.remark && news.remark !== state.remark) tell(news.remark);
  Object.assign(state, news);
  if (state.search) nextPoll = setTimeout(refresh, POLL_MILLISECONDS);
  await Promise.all(listeners.map((listener) => listener(news)));
}
