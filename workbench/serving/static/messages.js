// The bars at the foot of the page: what has happened, what was refused, and a lost connection.

import { fill, find, make } from "./dom.js";

const REFUSALS_SHOWN = 5;
let refusals = [];

function show(bar, texts) {
  fill(find(`${bar} div`), texts.map((text) => make("p", {}, text)));
  find(bar).hidden = texts.length === 0;
}

export const tell = (notice) => show("#notice", notice ? [notice] : []);

// A refusal may quote what was typed, so the next one does not take its place.
export function complain(refusal) {
  refusals = [...new Set([...refusals, refusal])].slice(-REFUSALS_SHOWN);
  show("#alert", refusals.map((text) => `Not done: ${text}`));
}

export function clearMessages() {
  refusals = [];
  show("#alert", []);
  tell("");
}

export function showTrouble(text) {
  find("#trouble").textContent = text;
  find("#trouble").hidden = !text;
}

find("#alert button").onclick = clearMessages;
find("#notice button").onclick = () => tell("");
