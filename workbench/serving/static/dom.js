// Building elements. Text is only ever set as text, so a name from a book is never taken for markup.

export const find = (selector, within = document) => within.querySelector(selector);

export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
}

export const button = (text, onclick, properties = {}) => make("button", { type: "button", onclick, ...properties }, text);
export const paragraphs = (texts, className = "") => texts.map((text) => make("p", { className }, sentence(text)));
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function table([headers, rows], className = "") {
  const row = (tag, cells) => make("tr", {}, cells.map((cell) => make(tag, {}, String(cell))));
  return make("table", { className }, make("thead", {}, row("th", headers)), make("tbody", {}, rows.map((cells) => row("td", cells))));
}

export function speak(text) {
  find("#spoken").textContent = text;
}

export function complain(text) {
  find("#alert span").textContent = text;
  find("#alert").hidden = !text;
}
