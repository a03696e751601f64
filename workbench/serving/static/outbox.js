// The *outbox* has the commands that the server has not answered yet, and sends them in turn.
//
// It lies in the browser's storage too, under the id of its tab. A tab holds a lock with that name
// for as long as it lives, so another can wait for the lock, and then send what was left behind.

import { find, make } from "./dom.js";
import { clearMessages, complain, showTrouble, tell } from "./messages.js";
import {
  fetched, onChange, refresh, Refusal, Restarted, RETRY_MILLISECONDS, state,
} from "./state.js";

const PREFIX = "carseq outbox ";
// A typed cell is sent at once, but the book is read again only after a pause this long.
const PAUSE_MILLISECONDS = 300;
const DOWNLOAD_MILLISECONDS = 60_000; // The browser has this long to save a download.

const tab = crypto.randomUUID();
const letters = []; // Each has a command, any files, and those who wait for its outcome.
const awaitedOutboxes = new Set();
let sending = null;
let unfinishedActs = 0;
let pauseTimer = null;
let letGoOfLock;

// This grows whenever a command is made or answered. A view that was fetched across that is old.
export let traffic = 0;

navigator.locks.request(PREFIX + tab, () => new Promise((release) => (letGoOfLock = release)));

function store(key, commands) {
  try {
    if (commands.length) localStorage.setItem(key, JSON.stringify(commands));
    else localStorage.removeItem(key);
  } catch {
    // A browser that keeps nothing for a page still sends its commands.
  }
}

function stored(key) {
  return JSON.parse(localStorage.getItem(key)) ?? [];
}

export const unanswered = () => letters.map(({ command }) => command);

function noteChange() {
  traffic += 1;
  store(PREFIX + tab, letters.filter(({ files }) => !files).map(({ command }) => command));
  showStatus();
}

function showStatus() {
  let text = state.is_saved ? "Saved" : "Not saved: download the workbook";
  if (unfinishedActs || pauseTimer) text = "Working…";
  if (letters.length) text = "Saving…";
  find("#status").textContent = text;
}

function post(command, files) {
  return new Promise((answered) => {
    letters.push({ command, files, answered });
    noteChange();
    sending ??= sendAll();
  });
}

async function sendAll() {
  while (letters.length) {
    const letter = letters[0];
    const outcome = await delivered(letter);
    letters.shift();
    noteChange();
    if (outcome.refusal) complain(outcome.refusal);
    if (outcome.notice) tell(outcome.notice);
    letter.answered(outcome);
  }
  sending = null;
}

// Sends a command until the server answers. That counts it once, however often it comes.
async function delivered({ command, files }) {
  let body = JSON.stringify(command);
  if (files) {
    body = new FormData();
    body.append("command", JSON.stringify(command));
    for (const file of files) body.append("files", file);
  }
  for (;;) {
    try {
      return await (await fetched("command", { method: "POST", body })).json();
    } catch (error) {
      if (error instanceof Refusal) return { refusal: error.message };
      showTrouble(`${error.message}. Your last changes are kept in this browser until then.`);
      if (error instanceof Restarted) await retire();
      await new Promise((wake) => setTimeout(wake, RETRY_MILLISECONDS));
    }
  }
}

// This tab's address is dead, so it takes no more edits, and leaves its commands to a new tab.
function retire() {
  for (const part of document.querySelectorAll("header, main")) part.inert = true;
  letGoOfLock();
  return new Promise(() => {});
}

function commandFor(said) {
  const seen = { desk: state.desk, book: state.book_id, revision: state.revision };
  return { id: crypto.randomUUID(), tab, ...seen, ...said };
}

async function busyWith(work) {
  unfinishedActs += 1;
  showStatus();
  try {
    return await work();
  } finally {
    unfinishedActs -= 1;
    showStatus();
  }
}

// Sends a command, and gives its outcome once the page shows what it has done.
export function send(said, files) {
  clearMessages();
  return busyWith(async () => {
    const outcome = await post(commandFor(said), files);
    await refresh();
    return outcome;
  });
}

// Sends what a key has made of a cell. It takes the place of an unsent text for the same cell.
export async function sendTyping(said) {
  const last = letters.length > 1 && letters.at(-1);
  if (last && last.command.burst === said.burst) {
    last.command = { ...last.command, id: crypto.randomUUID(), text: said.text };
    noteChange();
    return;
  }
  tell("");
  clearTimeout(pauseTimer);
  await busyWith(async () => {
    await post(commandFor(said));
    clearTimeout(pauseTimer);
    pauseTimer = setTimeout(() => {
      pauseTimer = null;
      busyWith(refresh);
    }, PAUSE_MILLISECONDS);
  });
}

// A file that is gone by the time it is sent would fail for ever, so each is read first.
export async function sendFiles(files) {
  const copies = [];
  for (const file of files) {
    try {
      copies.push(new File([await file.arrayBuffer()], file.name));
    } catch {
      complain(`${file.name} cannot be read. If it is a folder, drop in the files that it has`);
      return;
    }
  }
  await send({ do: "take-files" }, copies);
}

export function download(name) {
  clearMessages();
  return busyWith(async () => {
    await sending;
    const href = URL.createObjectURL(await (await fetched(`download/${name}`)).blob());
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
  }).catch((error) => complain(error.message));
}

// Commands for other saved work stay where they are, until the planner goes on with that.
function takeOver(key) {
  const isForLater = ({ desk }) => state.saved_work.some((work) => work.id === desk);
  const commands = stored(key);
  const outcomes = commands.filter((one) => !isForLater(one)).map((one) => post(one));
  store(key, commands.filter(isForLater));
  awaitedOutboxes.delete(key);
  if (outcomes.length) busyWith(() => Promise.all(outcomes).then(refresh));
}

onChange(() => {
  showStatus();
  for (const key of Object.keys(localStorage)) {
    if (key.startsWith(PREFIX) && key !== PREFIX + tab && !awaitedOutboxes.has(key)) {
      awaitedOutboxes.add(key);
      navigator.locks.request(key, () => takeOver(key));
    }
  }
});
