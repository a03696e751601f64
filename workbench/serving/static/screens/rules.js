// The screen *Rules*: the book's tables but the orders, each with its rows in plain words.

import { commandButton, issueBox } from "../choices.js";
import { fill, find, findAll, make, paragraphs } from "../dom.js";
import { Grid } from "../grid.js";
import { showScreen, whileShown } from "../navigation.js";
import { state } from "../state.js";

const sections = findAll("#rules [data-holds]");
const grids = new Map(); // Each is under the id of its sheet.

const sheetsFor = (section) => state.book.sheets.filter(({ role }) => role === section.dataset.holds);

export const hasItsTableInRules = (cell) =>
  sections.flatMap(sheetsFor).some(({ id }) => id === cell.sheet);

function drawSection(section) {
  const { holds, add, begin = add } = section.dataset;
  const sheets = sheetsFor(section);
  const holder = find(".grids", section);
  for (const { id, name } of sheets) {
    if (!grids.has(id)) grids.set(id, new Grid(id, add));
    const { element } = grids.get(id);
    element.dataset.name = sheets.length > 1 ? name : "";
    if (element.parentElement !== holder) holder.append(element);
  }
  section.hidden = !add && !sheets.length;
  // An issue of one row stands in that row, so only those of a whole table are listed here.
  const isAboutTheTable = ({ cell }) => cell && !cell.row && sheets.some(({ id }) => id === cell.sheet);
  fill(find(".below", section),
    !sheets.length && add && commandButton(begin, { do: "add-row", holds }),
    paragraphs(sheets.flatMap(({ summary }) => summary), "aside"),
    state.book.issues.filter(isAboutTheTable).map(issueBox));
}

async function paint() {
  const ids = new Set(sections.flatMap(sheetsFor).map(({ id }) => id));
  for (const [id, grid] of grids) {
    if (!ids.has(id) && grids.delete(id)) grid.element.remove();
  }
  sections.forEach(drawSection);
  const isElsewhere = ({ is_fault: isFault, cell }) => isFault && !ids.has(cell?.sheet);
  const faults = state.book.issues.filter(isElsewhere);
  fill(find("#other-faults"), faults.length > 0 && [
    make("h2", {}, "Faults elsewhere in the book"), faults.map(issueBox)]);
  await Promise.all([...grids.values()].map((grid) => grid.load()));
}

addEventListener("cell-wanted", async ({ detail: cell }) => {
  if (!hasItsTableInRules(cell)) return;
  await showScreen("rules");
  await grids.get(cell.sheet).focusOn(cell);
});

whileShown("rules", "book", paint);
