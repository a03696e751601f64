// Step 2: the ratios, rules and shifts, with what the reader makes of each row.

import { buttonsFor, issue } from "./book.js";
import { button, fill, find, make, sentence } from "./dom.js";
import { onChange, send, sendWhileLeaving } from "./server.js";

const PAUSE_MILLISECONDS = 700;  // in the typing, after which the book is read again
const USUAL = { positions: "all", weight: "1" };  // what an empty cell means
const SUGGESTIONS = { rule: "phrases", priority: "priorities" };

class Editor {
  constructor(section) {
    this.holds = section.dataset.table;
    this.one = this.holds.slice(0, -1);
    this.header = [];
    this.rows = [];
    this.unanswered = 0;
    this.grid = make("table", { className: "editor" });
    this.summary = make("span", { className: "aside" });
    this.adder = button(`Add a ${this.one}`, () => this.add());
    section.append(this.grid, make("p", { className: "row" }, this.adder, this.summary));
  }

  // What is being typed is never replaced by an answer to an earlier edit.
  show({ header, roles, rows, notes, summary }, isRead) {
    this.roles = roles;
    if (JSON.stringify([header, rows]) !== JSON.stringify([this.header, this.rows])) {
      if (this.unsent || this.unanswered) return;
      Object.assign(this, { header, rows: structuredClone(rows) });
      this.draw();
    }
    this.summary.textContent = summary;
    notes.forEach((note, index) => this.annotate(this.grid.tBodies[0].rows[index], note, isRead));
  }

  draw() {
    const headers = [...this.header, this.holds === "shifts" ? "" : "in plain words", ""];
    this.grid.hidden = !this.rows.length;
    fill(this.grid,
      make("thead", {}, make("tr", {}, headers.map((name) => make("th", {}, name)))),
      make("tbody", {}, this.rows.map((row, index) => make("tr", {},
        this.header.map((name, column) => this.cell(row, index, name, column)),
        make("td", { className: "words" }),
        make("td", {}, button("Remove", () => this.remove(index), { ariaLabel: `Remove ${this.one} ${index + 1}` }))))));
  }

  cell(row, index, name, column) {
    const fault = make("div", { className: "cell-fault", id: `${this.holds}-${index}-${column}` });
    const input = make("input", {
      value: row[column] ?? "",
      ariaLabel: `${name} of ${this.one} ${index + 1}`,
      "aria-describedby": fault.id,
      oninput: () => {
        row[column] = input.value;
        this.unsent = { cell: [index + 1, column] };
        clearTimeout(this.timer);
        this.timer = setTimeout(() => this.save(), PAUSE_MILLISECONDS);
      },
      onchange: () => this.save(),
    });
    const role = this.roles[column] ?? "";
    input.placeholder = { ...USUAL, priority: this.holds === "rules" ? "must" : "high" }[role] ?? "";
    if (SUGGESTIONS[role]) input.setAttribute("list", SUGGESTIONS[role]);
    return make("td", { "data-column": role }, input, fault);
  }

  // While the book has a fault, the other rows keep their last words.
  annotate(row, { faults, doubts, words }, isRead) {
    const doubted = doubts.map((text) => make("p", { className: "doubt" }, `Doubt: ${text}`));
    if (isRead || faults.length) fill(find(".words", row), sentence(words), doubted);
    this.header.forEach((_, column) => {
      const own = faults.filter((fault) => fault.column === column);
      const [input, note] = row.cells[column].children;
      input.ariaInvalid = String(own.length > 0);
      fill(note, own.map(({ shown, choices }) => [make("p", {}, `✖ ${shown}`), buttonsFor(choices)]));
    });
  }

  add(name = "") {
    const column = this.roles.indexOf("option");
    this.rows.push(this.header.map((_, own) => (own === column ? name : "")));
    this.reshape();
    find(`tr:last-child ${name && "[data-column=ratio]"} input`, this.grid)?.focus();
  }

  remove(index) {
    this.rows.splice(index, 1);
    this.reshape();
    this.adder.focus();
  }

  reshape() {
    this.draw();
    this.unsent = {};
    this.save();
  }

  get said() {
    return { holds: this.holds, rows: [this.header, ...this.rows], ...this.unsent };
  }

  async save() {
    if (!this.unsent) return;
    const sending = send("table", this.said);
    this.unsent = null;
    this.unanswered += 1;
    await sending;
    this.unanswered -= 1;
  }
}

const editors = [...document.querySelectorAll("[data-table]")].map((section) => new Editor(section));

addEventListener("ratio-wanted", ({ detail: option }) => {
  const add = () => editors[0].add(option);
  if (location.hash === "#rules") return add();
  addEventListener("hashchange", add, { once: true });
  location.hash = "rules";
});

addEventListener("pagehide", () => {
  for (const editor of editors) if (editor.unsent) sendWhileLeaving("table", editor.said);
});

onChange(({ book }) => {
  if (!book) return;
  for (const editor of editors) editor.show(book.tables[editor.holds], Boolean(book.day));
  const beside = Object.values(book.tables).flatMap(({ notes }) => notes.flatMap(({ faults }) => faults));
  Object.assign(find("#rules-count"), { hidden: !beside.length, textContent: `${beside.length} to mend` });
  const impossible = (book.day ?? []).filter((text) => text.startsWith("Note: "));
  fill(find("#table-faults"),
    book.other_faults.map((fault) => issue(fault, true)),
    impossible.map((text) => make("p", { className: "issue" }, text)));
});
