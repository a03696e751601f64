// Building elements. Text is only ever set as text, so a name from a book is never taken for markup.

export const find = (selector, within = document) => within.querySelector(selector);
export const findAll = (selector, within = document) => [...within.querySelectorAll(selector)];

// A name with a hyphen is an attribute, and any other is a property of the element.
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

// Gives an element other children. If they are like the old ones, those stay, so that a click which
// has begun is not lost. That is why such children have data attributes, and no listeners.
export function fill(element, ...children) {
  const fresh = make("div", {}, children).childNodes;
  const old = element.childNodes;
  if (old.length === fresh.length && [...old].every((child, at) => child.isEqualNode(fresh[at]))) {
    return;
  }
  keepingFocus(element, () => element.replaceChildren(...fresh));
}

// If a change takes the focused control away, the focus goes to its like, or else to the element.
export function keepingFocus(element, change) {
  const focused = document.activeElement;
  const hadFocus = element.contains(focused);
  change();
  if (!hadFocus || document.activeElement === focused) return;
  const nameOf = (control) => control.ariaLabel ?? control.textContent;
  const like = findAll(focused.tagName, element).find((one) => nameOf(one) === nameOf(focused));
  if (!like && !element.hasAttribute("tabindex")) element.tabIndex = -1;
  (like ?? element).focus({ preventScroll: true });
}

export const button = (text, properties = {}) =>
  make("button", { type: "button", ...properties }, text);

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const paragraphs = (texts, className = "") =>
  texts.map((text) => make("p", { className }, sentence(text)));

export const chips = (items) =>
  make("ul", { className: "chips" }, items.map((item) => make("li", {}, item)));

export function table([headers, rows], className = "figures") {
  const row = (tag, cells) => make("tr", {}, cells.map((cell) => make(tag, {}, cell)));
  return make("table", { className },
    make("thead", {}, row("th", headers)),
    make("tbody", {}, rows.map((cells) => row("td", cells))));
}

export function speak(text) {
  find("#spoken").textContent = text;
}
