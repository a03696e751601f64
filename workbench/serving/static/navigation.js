// Which screen is shown. A screen fetches what it needs only while it is.

import { find, findAll } from "./dom.js";
import { traffic } from "./outbox.js";
import { onChange, state } from "./state.js";

const painters = new Map();
const paintedVersions = new Map();
let shown = null;

// `paint` is called when its screen is shown, and a `part` of the state is newer than its last call.
// Any command counts too: if a typed text is refused or undone at once, the state is as it was, but
// the cell is not.
export function whileShown(screen, part, paint) {
  painters.set(screen, { part, paint });
}

export function showScreen(screen) {
  history.replaceState(null, "", `#${screen}`);
  return followAddress();
}

function followAddress(news = {}) {
  const links = findAll("nav a");
  const isKnown = links.some((link) => link.hash === location.hash);
  shown = state.book && isKnown ? location.hash.slice(1) : "book";
  for (const link of links) {
    const isShown = link.hash === `#${shown}`;
    find(link.hash).hidden = !isShown;
    link.ariaCurrent = isShown ? "step" : null;
    link.ariaDisabled = String(!state.book && !isShown);
  }
  const { part, paint } = painters.get(shown) ?? {};
  const version = `${state.versions[part]} ${traffic}`;
  if (!paint || (!(part in news) && paintedVersions.get(shown) === version)) return;
  paintedVersions.set(shown, version);
  return paint();
}

addEventListener("hashchange", () => followAddress());
onChange(followAddress);
