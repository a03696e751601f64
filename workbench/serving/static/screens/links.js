// A list of links into the line. It is one stop for the Tab key, and the arrows move within it.

import { button, fill, findAll, make } from "../dom.js";

const MOVES = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

export class Links {
  // `follow` gets the index in the picture of the link that is pressed.
  constructor(list, follow) {
    this.list = list;
    list.onclick = ({ target }) => {
      const { index } = target.closest("button")?.dataset ?? {};
      if (index) follow(Number(index));
    };
    list.onkeydown = (event) => this.pressed(event);
  }

  // Each link is an index, which may be null, and its content.
  show(links) {
    const item = ([index, ...content], turn) => make("li", {},
      button(content, { className: "link", tabIndex: turn ? -1 : 0, "data-index": index ?? "" }));
    fill(this.list, links.map(item));
    this.list.parentElement.hidden = links.length === 0;
  }

  pressed(event) {
    if (!(event.key in MOVES)) return;
    event.preventDefault();
    const links = findAll("button", this.list);
    const turn = links.indexOf(event.target) + MOVES[event.key];
    const next = links[Math.max(0, Math.min(turn, links.length - 1))];
    for (const link of links) link.tabIndex = link === next ? 0 : -1;
    next.focus();
  }
}
