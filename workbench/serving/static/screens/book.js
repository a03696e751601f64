// The screen *Book*: the sheets, what was understood of them, and their faults and doubts.

import { buttonsFor, commandButton, issueBox, roleList } from "../choices.js";
import { button, fill, find, make, paragraphs, sentence, table } from "../dom.js";
import { Grid } from "../grid.js";
import { showScreen, whileShown } from "../navigation.js";
import { send } from "../outbox.js";
import { onChange, state } from "../state.js";
import { MORNING_FIELDS } from "./morning.js";
import { hasItsTableInRules } from "./rules.js";

const form = find("#settings form");
let chosenSheetId = null;
let grid = null;

function drawAccount(book) {
  const more = book.issue_count - book.issues.length;
  fill(find("#account"),
    make("h2", {}, book.headline ?? `${book.name} cannot be planned yet`),
    paragraphs(book.facts),
    paragraphs(book.impossible, "issue"),
    book.issues.map(issueBox),
    more > 0 && paragraphs([`${more} more are shown once these are settled.`], "aside"),
    book.notes.map(({ text, choices }) =>
      make("p", { className: "aside" }, sentence(text), " ", buttonsFor(choices))));
  const answer = ({ text, command }) => make("li", {},
    text, " ", commandButton("Take back", command, { ariaLabel: `Take back: ${text}` }));
  fill(find("#answers"), book.answers.length > 0 && [
    make("h3", {}, "Your answers"), make("ul", {}, book.answers.map(answer))]);
}

function drawSheets(book, shown) {
  const roles = [...book.roles.map((role) => [role, role]), ["", "not used"]];
  const row = ({ id, version, name, file, role, size }) => [
    button(name, {
      className: "place", "data-sheet": id, ariaLabel: `Show ${name}`,
      ariaPressed: String(id === shown?.id),
    }),
    roleList(`What ${name} holds`, roles, role, { do: "set-role", sheet: id }),
    file,
    size,
    commandButton("Remove", { do: "remove-sheet", sheet: id, version }, {
      className: "quiet", ariaLabel: `Remove ${name}`,
    }),
  ];
  const headers = ["sheet", "holds", "from", "size", ""];
  fill(find("#sheets"), table([headers, book.sheets.map(row)], "listing"));
}

async function paint() {
  const { book } = state;
  find("#drop").classList.toggle("done", Boolean(book));
  find("#choose").classList.toggle("primary", !book);
  find("#opened").hidden = find("#close-book").hidden = !book;
  if (!book) return;
  const shown = book.sheets.find(({ id }) => id === chosenSheetId)
    ?? book.sheets.find(({ role }) => role === "orders")
    ?? book.sheets[0];
  drawAccount(book);
  drawSheets(book, shown);
  drawSettings(book);
  if (grid?.sheetId !== shown?.id) {
    grid = shown && new Grid(shown.id);
    find("#shown-sheet div").replaceChildren(grid?.element ?? "");
  }
  fill(find("#shown-sheet h3"), shown && `${shown.name}, as it was understood`);
  await grid?.load();
}

async function showSheet(cell) {
  chosenSheetId = cell.sheet;
  await showScreen("book");
  await paint();
  await grid?.focusOn(cell);
}

find("#sheets").onclick = ({ target }) => {
  if (target.dataset.sheet) showSheet({ sheet: target.dataset.sheet });
};
addEventListener("cell-wanted", ({ detail: cell }) => hasItsTableInRules(cell) || showSheet(cell));

const chosenSetting = () => state.book.settings.find(({ flag }) => flag === form.flag.value);

function drawSettings(book) {
  if (!form.flag.length) {
    fill(form.flag, book.settings.map(({ flag, label }) => make("option", { value: flag }, label)));
    form.flag.value = "--batch-limit";
  }
  if (form.value.value === form.value.defaultValue) describeSetting();
}

function describeSetting() {
  const { help, choices, value } = chosenSetting();
  find(".aside", form).textContent = help;
  form.value.value = form.value.defaultValue = value;
  fill(find("#setting-choices"), choices.map((choice) => make("option", { value: choice })));
}

form.flag.onchange = describeSetting;
form.onsubmit = async (event) => {
  event.preventDefault();
  const { value: text, defaultValue: was } = form.value;
  const outcome = await send({ do: "answer", flag: form.flag.value, text, was });
  if (!outcome.refusal) describeSetting();
};

// A flag that is no setting says which sheet holds what, and that is chosen in the list of sheets.
addEventListener("setting-wanted", async ({ detail: flag }) => {
  if (flag in MORNING_FIELDS) return;
  await showScreen("book");
  if (!state.book.settings.some((setting) => setting.flag === flag)) {
    find("#sheets select")?.focus();
    return;
  }
  find("#settings").open = true;
  form.flag.value = flag;
  describeSetting();
  form.value.focus();
});

whileShown("book", "book", paint);
onChange(() => {
  const count = state.book?.issue_count;
  Object.assign(find("#book-count"), { hidden: !count, textContent: `${count} to settle` });
});
