// Step 3: searches, the line, and what stands beside it.

import { button, complain, fill, find, make, paragraphs, speak, table } from "./dom.js";
import { legendOf, Line } from "./line.js";
import { fetched, onChange, send, state } from "./server.js";

const DOING = { plan: "Planning", mend: "Mending", "what-if": "Asking what if" };
const LONGEST_MENDING = 10;  // seconds
const DETAILS_MILLISECONDS = 150;  // after the last key, so that an arrow can be held down

function canEdit() {
  if (state.search) complain("Stop the search before you move an order.");
  return !state.search;
}

async function move(origin, target) {
  const isMoved = await send("move", { from: origin + 1, to: target + 1 });
  line.select(isMoved ? target : origin);
}

const pin = (index) => send("pin", { position: index + 1 });
const line = new Line({ onSelect: showOrder, onMove: move, onPin: pin, canEdit });

function goTo(index) {
  line.select(index);
  line.view.focus();
}

for (const kind of Object.keys(DOING)) {
  find(`#run-${kind}`).onclick = () => {
    const seconds = find("#seconds").valueAsNumber;
    send("run", { kind, seconds: kind === "mend" ? Math.min(seconds, LONGEST_MENDING) : seconds });
  };
}
for (const change of ["stop", "undo", "redo"]) find(`#${change}`).onclick = () => send(change);
addEventListener("keydown", (event) => {
  const isUndo = (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z";
  if (isUndo && !find("#plan").hidden && !event.target.matches("input")) send(event.shiftKey ? "redo" : "undo");
});

// An exact id comes first. Searching again goes on to the next that has the text in it.
find("#find").onsubmit = (event) => {
  event.preventDefault();
  const text = find("#find input").value.trim().toLowerCase();
  const ids = state.plan?.cars.map((id) => id.toLowerCase()) ?? [];
  const where = (test) => ids.flatMap((id, index) => (test(id) ? [index] : []));
  const found = where(ids.includes(text) ? (id) => id === text : (id) => id.includes(text));
  complain(found.length ? "" : `No order has “${text}” in its id.`);
  if (found.length) goTo(found.find((index) => index > (line.selected ?? -1)) ?? found[0]);
};

const orderForm = find("#order form");
let detailsTimer;
orderForm.onsubmit = (event) => {
  event.preventDefault();
  move(line.selected, orderForm.position.valueAsNumber - 1);
};
find("#pin").onclick = () => pin(line.selected);

function showOrder(index) {
  clearTimeout(detailsTimer);
  const { plan } = state;
  if ((find("#order").hidden = index === null || !plan)) return;
  const isOnLine = index < plan.places, { section } = line.bandOf(index) ?? {};
  fill(find("#order h2"), plan.cars[index], make("small", {}, [isOnLine && `position ${index + 1}`, section?.title].filter(Boolean).join(" · ")));
  Object.assign(find("#pin"), { hidden: !isOnLine, textContent: plan.pinned.includes(index + 1) ? "Unpin" : "Pin" });
  if (document.activeElement !== orderForm.position) orderForm.position.value = isOnLine ? index + 1 : "";
  detailsTimer = setTimeout(async () => {
    const { cells, breaks } = await fetched(`order/${index + 1}`).then((response) => response.json(), () => ({}));
    if (!cells || index !== line.selected) return;
    fill(find("#order div"),
      make("ul", { className: "chips" }, cells.map(([name, cell]) => make("li", {}, make("small", {}, `${name} `), cell))),
      breaks.length > 0 && make("p", { className: "cell-fault" }, `✖ It breaks: ${breaks.join(", ")}`));
  }, DETAILS_MILLISECONDS);
}

function showPlan(plan) {
  line.show(plan);
  showOrder(line.selected);
  fill(find("#legend"), plan && legendOf(plan));
  find("#keys").hidden = !plan;
  fill(find("#costs"), plan && [
    make("h2", { className: plan.is_sound ? "sound" : "unsound" }, plan.headline),
    table(plan.costs, "figures"),
    paragraphs(plan.verdict, "aside")]);
  fill(find("#steps"), plan?.steps.length > 0 && [
    make("h2", {}, "Steps"),
    make("ol", {}, plan.steps.map((step) => make("li", {}, step)))]);
  const link = (index, ...content) => make("li", {}, button(content, () => goTo(index), { className: "link" }));
  fill(find("#problems"), plan?.problems.length > 0 && [
    make("h2", {}, "What is broken"),
    make("ul", { className: "links" }, plan.problems.map(({ place, text, position }) => link(position - 1, make("strong", {}, `${place} `), text))),
    plan.more_problems > 0 && paragraphs([`And ${plan.more_problems} more: the downloaded plan has them all.`], "aside")]);
  fill(find("#shifts"), plan?.sections.length > 1 && [
    make("h2", {}, "Go to"),
    make("ul", { className: "links" }, plan.sections.filter(({ start, stop }) => start < stop).map(({ title, start, stop }) =>
      link(start, title, start < plan.places && make("small", {}, ` ${start + 1}–${stop}`))))]);
}

function showWhatIf(answer) {
  const section = find("#what-if");
  if ((section.hidden = !answer)) return;
  const [headers, levers] = answer.levers;
  const lever = ([name, now, to, left, proven]) => make("li", {},
    make("strong", {}, name), to ? ` from ${now} to ${to} leaves ${left}` : `: ${left}`, make("small", {}, ` (${headers.at(-1)}: ${proven})`));
  fill(section,
    make("h2", {}, answer.headline),
    paragraphs(answer.verdict),
    levers.length > 0 && [make("p", {}, "Or loosen a limit:"), make("ul", {}, levers.map(lever))],
    make("p", { className: "row" },
      answer.has_line && button("Download the shorter line", null, { "data-download": "shorter-line.xlsx" }),
      button("Close", () => {
        section.hidden = true;
        find("#run-what-if").focus();
      })));
}

let wasSearching = false;

function showSearch(search) {
  if (wasSearching && !search) speak("The search has ended.");
  wasSearching = Boolean(search);
  find("#costs").ariaBusy = String(wasSearching);
  if ((find("#progress").hidden = !search)) return;
  const bar = find("#progress progress"), isCompiling = search.seconds === null;
  if (isCompiling) bar.removeAttribute("value");
  else Object.assign(bar, { max: search.limit, value: search.seconds });
  find("#progress span").textContent = isCompiling ? "Getting ready; the first time takes a minute" : `${DOING[search.kind]}, ${Math.floor(search.seconds)} s`;
}

onChange((news) => {
  if ("plan" in news) showPlan(news.plan);
  if ("what_if" in news) showWhatIf(news.what_if);
  showSearch(news.search);
  find("#no-plan").hidden = Boolean(state.plan);
  find("#no-plan").textContent = state.book?.day ? "There is no plan yet. Press Plan, and stop whenever it is good enough." : "The book has faults: mend them in steps 1 and 2.";
});
