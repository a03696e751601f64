// The three steps, and which buttons can be used.

import "./book.js";
import "./tables.js";
import "./plan.js";
import { complain, find } from "./dom.js";
import { download, onChange, refresh, state } from "./server.js";

const NEEDS = {
  day: () => state.book?.day,
  plan: () => state.plan,
  idle: () => !state.search,
  search: () => state.search,
  undo: () => state.can_undo,
  redo: () => state.can_redo,
};

function showStep() {
  const wanted = state.book && ["#rules", "#plan"].includes(location.hash) ? location.hash : "#book";
  for (const link of document.querySelectorAll("nav a")) {
    const isShown = link.hash === wanted;
    find(link.hash).hidden = !isShown;
    link.ariaCurrent = isShown ? "step" : null;
    link.ariaDisabled = String(!state.book && !isShown);
  }
}

onChange(() => {
  // A disabled button would lose the keyboard's focus, so they only say that they are.
  for (const button of document.querySelectorAll("[data-needs]")) {
    button.ariaDisabled = String(!button.dataset.needs.split(" ").every((need) => NEEDS[need]()));
  }
  document.title = state.book ? `${state.book.name} - carseq` : "carseq";
  showStep();
});

addEventListener("click", (event) => {
  if (event.target.closest("[aria-disabled=true]")) {
    event.preventDefault();
    event.stopPropagation();
  }
}, true);
addEventListener("click", (event) => {
  if (event.target.dataset.download) download(event.target.dataset.download);
});
addEventListener("hashchange", showStep);
addEventListener("focus", refresh);  // Another tab may have changed something.
find("#alert button").onclick = () => complain("");
refresh();
