// Step 1: the files, how they were read, and their doubts.

import { button, fill, find, make, paragraphs } from "./dom.js";
import { onChange, send, state, upload } from "./server.js";

const mayReplace = () => !(state.plan || state.book?.is_edited) || confirm("Other orders would replace the plan and the edits on this page. Go on?");

function open(files) {
  if (!files.length || !mayReplace()) return;
  location.hash = "book";
  upload(files);
}

find("#choose").onclick = () => find("#files").click();
find("#files").onchange = ({ target }) => {
  open([...target.files]);
  target.value = "";
};
find("#example").onclick = () => mayReplace() && send("example");
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  open([...event.dataTransfer.files]);
});

async function settle(change, said) {
  await send(change, said);
  (find("main:not([hidden]) .issue button") ?? find("main:not([hidden]) .primary[href]"))?.focus();
}

function choose(flag, value) {
  if (flag === "--ratio") dispatchEvent(new CustomEvent("ratio-wanted", { detail: value.replace(/=[^=]*$/, "") }));
  else settle("answer", { flag, value });
}

export const buttonsFor = (choices) => choices.map(({ flag, value, label }) => button(label, () => choose(flag, value)));

export function issue({ text, shown, choices }, isFault) {
  return make("div", { className: isFault ? "issue fault" : "issue" },
    make("p", {}, make("strong", {}, isFault ? "Fault: " : "Doubt: "), shown),
    buttonsFor(choices),
    !isFault && button("It is right as it is", () => settle("accept", { text })));
}

function howRead({ text, columns, skipped }) {
  const column = ([name, role]) => make("li", { className: role ? "" : "unused" }, name,
    name.toLowerCase() !== role && make("small", {}, ` ${role ?? "not used"}`));
  return [make("p", {}, text), make("ul", { className: "chips" }, columns.map(column)), skipped && paragraphs([`${skipped}.`], "aside")];
}

function showBook(book) {
  const [headline, ...facts] = book.day ?? [`${book.name} cannot be planned yet`];
  const answer = (text, index) => make("li", {}, text, " ", button("Take back", () => settle("take-back", { index })));
  fill(find("#account"),
    make("h2", {}, headline),
    paragraphs(facts),
    book.faults.map((fault) => issue(fault, true)),
    book.doubts.map((doubt) => issue(doubt, false)),
    book.answers.length > 0 && [make("h3", {}, "Your answers"), make("ul", { className: "answers" }, book.answers.map(answer))],
    make("p", { className: "row" },
      book.day && make("a", { className: "button primary", href: "#plan" }, "On to the plan"),
      make("a", { className: "button", href: "#rules" }, "Edit the ratios, rules and shifts")),
    book.read.length > 0 && make("h3", {}, "How it was read"),
    book.read.map(howRead),
    paragraphs(book.notes, "aside"));
}

const form = find("#settings form");

function describeSetting() {
  const setting = state.book.settings[form.flag.selectedIndex];
  find(".aside", form).textContent = setting.help;
  form.value.disabled = !setting.has_value;
  fill(find("#setting-choices"), setting.choices.map((value) => make("option", { value })));
}

form.flag.onchange = describeSetting;
form.onsubmit = async (event) => {
  event.preventDefault();
  if (await send("answer", { flag: form.flag.value, value: form.value.value })) form.value.value = "";
};

onChange(({ book }) => {
  if (!book) return;
  showBook(book);
  const open = book.faults.length + book.doubts.length;
  Object.assign(find("#book-count"), { hidden: !open, textContent: `${open} to settle` });
  find("#drop").classList.add("done");
  find("#choose").classList.remove("primary");
  find("#settings").hidden = false;
  if (!form.flag.length) {
    fill(form.flag, book.settings.map(({ flag, label }) => make("option", { value: flag }, label)));
    form.flag.value = "--batch-limit";
    describeSetting();
  }
});
