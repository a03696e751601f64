// One sheet as a table of cells to type in, a page of rows at a time.
//
// A row keeps its elements for as long as it is shown, so that the focus and the caret stay put.

import { buttonsFor, commandButton, roleList } from "./choices.js";
import { button, fill, find, findAll, keepingFocus, make, sentence } from "./dom.js";
import { send, sendTyping, traffic, unanswered } from "./outbox.js";
import { lookUp, state } from "./state.js";

// A column is as wide as its longest text, within these numbers of letters.
const NARROWEST = 5;
const WIDEST = 28;
const NARROWEST_BY_ROLE = { name: 12, option: 12, when: 16, rule: 22, day: 10, arrives: 16 };
const SUGGESTIONS = { rule: "phrases", priority: "priorities" };
const ROWS_BY_KEY = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };

// The server trims a cell, but a space that was just typed must stay.
const isAlike = (one, other) => one.replace(/\s/g, "") === other.replace(/\s/g, "");

export class Grid {
  // `addLabel` is the text of the button that adds a row.
  constructor(sheetId, addLabel = "Add a row") {
    this.sheetId = sheetId;
    this.addLabel = addLabel;
    this.window = { start: 0, find: "" };
    this.rows = new Map();
    this.loads = 0;
    this.search = make("input", {
      type: "search",
      placeholder: "Find a row",
      ariaLabel: "Find a row",
      oninput: () => this.turnTo({ start: 0, find: this.search.value }),
    });
    this.pages = make("span", { className: "row", onclick: (event) => this.turnPage(event) });
    this.top = make("div", { className: "row" }, this.search, this.pages);
    this.head = make("thead");
    this.table = make("table", {}, this.head);
    this.foot = make("p", { className: "row", tabIndex: -1 });
    this.element = make("div", { className: "grid" },
      this.top, make("div", { className: "scroller" }, this.table), this.foot);
    this.table.addEventListener("focusin", () => (this.burst = crypto.randomUUID()));
    this.table.addEventListener("input", (event) => this.typed(event.target));
    this.table.addEventListener("keydown", (event) => this.pressed(event));
    this.table.addEventListener("paste", (event) => this.pasted(event));
    // The browser's own undo, from a field elsewhere, would reach into the cells.
    this.table.addEventListener("beforeinput", (event) => {
      if (event.inputType.startsWith("history")) event.preventDefault();
    });
  }

  turnTo(window) {
    Object.assign(this.window, window);
    return this.load();
  }

  turnPage({ target }) {
    if (target.dataset.start) this.turnTo({ start: Number(target.dataset.start) });
  }

  // Fetches and draws the page of rows at hand, or else the one that has the row with this id.
  async load(rowId = "") {
    const load = (this.loads += 1);
    const seen = { book: state.book_id, revision: state.revision };
    const trafficBefore = traffic;
    const view = await lookUp(`sheet/${this.sheetId}`, { ...this.window, row: rowId });
    if (!view || load !== this.loads) return;
    // A command has come between, so the answer may lack what was typed since.
    if (traffic !== trafficBefore) return this.load(rowId);
    this.seen = seen;
    this.window.start = view.start;
    this.draw(view);
  }

  async focusOn({ row, column }) {
    if (row && !this.rows.has(row)) {
      this.search.value = this.window.find = "";
      await this.load(row);
    }
    const fields = this.rows.get(row)?.fields ?? [];
    const target = fields[column ?? 0] ?? fields[0] ?? this.foot;
    target.focus();
    (row ? target : this.element).scrollIntoView({ block: row ? "nearest" : "start" });
  }

  draw(view) {
    const { start, page, count } = view;
    const stop = Math.min(start + page, count);
    const turn = (label, to, isPossible) =>
      button(label, { "data-start": to, "data-repeats": "", ariaDisabled: String(!isPossible) });
    this.top.hidden = count <= page && !this.window.find;
    fill(this.pages,
      turn("Earlier rows", start - page, start > 0),
      turn("Later rows", stop, stop < count),
      make("span", { className: "aside" }, count ? `${start + 1} to ${stop} of ${count}` : "No row"));
    this.drawHead(view);
    keepingFocus(this.element, () => this.drawRows(view));
    const sheet = this.sheetId;
    const addColumn = (heading) =>
      commandButton(`+ ${heading}`, { do: "add-column", sheet, heading }, {
        className: "quiet", ariaLabel: `Add the column ${heading}`,
      });
    fill(this.foot,
      commandButton(this.addLabel, { do: "add-row", sheet }),
      view.lacking.length > 0 && make("span", { className: "aside" }, "More columns:"),
      view.lacking.map(addColumn));
  }

  // Above each column stands what it was taken for, unless its own name says just that.
  drawHead({ columns, choices, rows }) {
    const heading = ({ name, role, summary }, column) => {
      const command = { do: "set-column-role", sheet: this.sheetId, column };
      const texts = rows.filter(({ part }) => part !== "title").map(({ cells }) => cells[column]);
      const longest = Math.max(...texts.map((text) => text?.length ?? 0));
      const letters = Math.max(NARROWEST_BY_ROLE[role] ?? NARROWEST, Math.min(longest, WIDEST));
      const element = make("th", { className: role === "not used" ? "unused" : "" },
        choices
          ? roleList(`Role of ${name}`, choices, role, command)
          : name.toLowerCase() !== role && role,
        summary && make("small", {}, summary));
      element.style.minWidth = element.style.width = `${letters + 3}ch`;
      return element;
    };
    fill(this.head, make("tr", {}, make("td"), columns.map(heading), make("td"), make("td")));
  }

  drawRows({ rows, columns }) {
    const ids = new Set(rows.map(({ id }) => id));
    for (const [id, row] of this.rows) {
      if (!ids.has(id) && this.rows.delete(id)) row.element.remove();
    }
    const isTyped = (command) => command.do === "set-cell" && command.sheet === this.sheetId;
    const typed = unanswered().filter(isTyped);
    let previous = this.head;
    for (const view of rows) {
      if (!this.rows.has(view.id)) this.rows.set(view.id, new Row(this.sheetId, view.id));
      const row = this.rows.get(view.id);
      if (previous.nextSibling !== row.element) previous.after(row.element);
      row.draw(view, columns, typed.filter((command) => command.row === view.id));
      previous = row.element;
    }
  }

  typed(field) {
    if (!field.dataset.column) return;
    const cell = this.cellOf(field);
    const burst = `${this.burst} ${cell.row} ${cell.column}`;
    sendTyping({ do: "set-cell", ...cell, text: field.value, was: field.dataset.was, burst });
    field.dataset.was = field.value;
    this.rows.get(cell.row).drawRemoval();
  }

  // Several cells from a spreadsheet would otherwise all land in this one.
  pasted(event) {
    const { target: field, clipboardData } = event;
    const copied = clipboardData.getData("text/plain");
    if (!field.dataset.column || !/\t|\n./.test(copied)) return;
    event.preventDefault();
    send({ do: "paste", ...this.cellOf(field), copied, find: this.window.find });
  }

  cellOf(field) {
    const { row } = field.closest("tbody").dataset;
    return { ...this.seen, sheet: this.sheetId, row, column: Number(field.dataset.column) };
  }

  // The arrows and Enter go up and down a column, and Escape leaves the table.
  pressed(event) {
    const { target: field, key } = event;
    if (!field.dataset.column || event.isComposing) return;
    if (key === "Escape") find("button", this.foot).focus();
    const hasOwnUse = field.tagName === "TEXTAREA" || (field.list && key !== "Enter");
    if (!(key in ROWS_BY_KEY) || hasOwnUse) return;
    const column = findAll(`[data-column="${field.dataset.column}"]`, this.table);
    column[column.indexOf(field) + ROWS_BY_KEY[key]]?.focus();
    event.preventDefault();
  }
}

// A row's cells, with what the reader made of them on their right, and any issues below them.
class Row {
  constructor(sheetId, id) {
    this.sheetId = sheetId;
    this.id = id;
    this.fields = [];
    this.number = make("th", { scope: "row" });
    this.removal = make("td");
    this.words = make("td", { className: "words" });
    this.issues = make("td", { id: `issues-${crypto.randomUUID()}` });
    this.element = make("tbody", { "data-row": id },
      make("tr", {}, this.number, this.removal, this.words),
      make("tr", {}, make("td"), this.issues));
  }

  // `typed` has the commands for this row that the server has not got yet.
  draw(view, columns, typed) {
    this.line = view.line;
    this.element.className = view.is_struck ? `${view.part} struck` : view.part;
    this.number.textContent = view.line;
    for (const field of this.fields.splice(columns.length)) field.parentElement.remove();
    columns.forEach(({ name, role }, column) => {
      const unsent = typed.findLast((command) => command.column === column);
      const field = this.fieldWith(unsent?.text ?? view.cells[column] ?? "", column);
      const issues = view.issues.filter(({ cell }) => cell.column === column);
      field.ariaLabel = `${name}, row ${view.line}`;
      field.ariaInvalid = String(issues.some((issue) => issue.is_fault));
      field.classList.toggle("doubted", issues.length > 0);
      field.classList.toggle("copy", view.copies.includes(column));
      const list = view.part === "used" && SUGGESTIONS[role];
      if (list) field.setAttribute("list", list);
      else field.removeAttribute("list");
    });
    this.drawRemoval();
    fill(this.words, sentence(view.words), view.ruling && [" ", buttonsFor([view.ruling])]);
    this.issues.colSpan = columns.length + 2;
    fill(this.issues, view.issues.map(({ is_fault: isFault, text, choices }) =>
      make("div", { className: isFault ? "issue fault" : "issue" },
        make("p", {}, sentence(text)), buttonsFor(choices))));
  }

  // The field of a column, which then shows this text. An input would drop a text's line breaks.
  fieldWith(text, column) {
    let field = this.fields[column];
    const tag = text.includes("\n") ? "TEXTAREA" : "INPUT";
    if (!field || (tag === "TEXTAREA" && field.tagName !== tag)) {
      const old = field;
      field = this.fields[column] = make(tag, {
        "data-column": column,
        "aria-describedby": this.issues.id,
        autocomplete: "off",
        spellcheck: false,
      });
      if (old) old.replaceWith(field);
      else this.removal.before(make("td", {}, field));
    }
    if (field !== document.activeElement || !isAlike(field.value, text)) field.value = text;
    field.title = field.dataset.was = text;
    return field;
  }

  // The command says what the row had, so that it removes nothing which this tab has not seen.
  drawRemoval() {
    const cells = this.fields.map((field) => field.dataset.was);
    const command = { do: "remove-row", sheet: this.sheetId, row: this.id, cells };
    const ariaLabel = `Remove row ${this.line}`;
    const isHeader = this.element.classList.contains("header");
    fill(this.removal, !isHeader && commandButton("Remove", command, { className: "quiet", ariaLabel }));
  }
}
