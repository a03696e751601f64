// What all the screens share: the buttons that can be used, undo, the downloads and dropped files.

import "./screens/book.js";
import "./screens/saved_work.js";
import "./screens/rules.js";
import "./screens/plan.js";
import "./screens/morning.js";
import "./screens/advice.js";
import "./screens/steps.js";
import { find, findAll } from "./dom.js";
import { showScreen } from "./navigation.js";
import { download, send, sendFiles } from "./outbox.js";
import { onChange, refresh, state } from "./state.js";

// A control's `data-needs` names what it cannot be used without.
const NEEDS = {
  book: () => state.book,
  day: () => state.book?.can_be_planned,
  plan: () => state.plan,
  steps: () => state.plan?.steps,
  idle: () => !state.search,
  search: () => state.search,
  undo: () => state.undo,
  redo: () => state.redo,
};

onChange(() => {
  // A disabled button would lose the keyboard's focus, so these only say that they are.
  for (const control of findAll("[data-needs]")) {
    const isUsable = control.dataset.needs.split(" ").every((need) => NEEDS[need]());
    control.ariaDisabled = String(!isUsable);
  }
  find("#undo").title = state.undo ? `Undo: ${state.undo}` : "";
  find("#redo").title = state.redo ? `Redo: ${state.redo}` : "";
  document.title = state.book ? `${state.book.name} - carseq` : "carseq";
});

// The second click of a double click may land on another row's button, which has just moved up.
addEventListener("click", (event) => {
  const isRepeat = event.detail > 1 && event.target.closest("button:not([data-repeats])");
  if (isRepeat || event.target.closest("[aria-disabled=true]")) {
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}, true);

addEventListener("click", ({ target }) => {
  if (target.dataset.download) download(target.dataset.download);
});

// In a field that is no part of the document, such as a search, these keys are the browser's.
addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  const isUndoOrRedo = (event.ctrlKey || event.metaKey) && !event.altKey && ["z", "y"].includes(key);
  if (!isUndoOrRedo || event.target.matches("input:not([data-column])")) return;
  event.preventDefault();
  send({ do: key === "y" || event.shiftKey ? "redo" : "undo" });
});

function takeIn(files) {
  if (!files.length) return;
  showScreen("book");
  sendFiles(files);
}

find("#choose").onclick = () => find("#files").click();
find("#files").onchange = ({ target }) => {
  takeIn([...target.files]);
  target.value = "";
};
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  takeIn([...event.dataTransfer.files]);
});

// Another tab may have changed something.
addEventListener("focus", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
