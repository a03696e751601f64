// The screen *Plan*: the searches, the line, and its costs and problems.

import { buttonsFor, commandButton, issueBox } from "../choices.js";
import { chips, fill, find, findAll, make, paragraphs, speak, table } from "../dom.js";
import { clearMessages, complain } from "../messages.js";
import { send } from "../outbox.js";
import { lookUp, onChange, state } from "../state.js";
import { legendOf } from "./bands.js";
import { Line } from "./line.js";
import { Links } from "./links.js";

const DOING = { plan: "Planning", afresh: "Planning", mend: "Mending", "what-if": "Asking what if" };
// An order's details are fetched this long after the last key, so that an arrow can be held down.
const DETAILS_MILLISECONDS = 150;
const PROBLEMS_AT_FIRST = 100; // The others are shown on request. More would slow each drag.

const line = new Line({ onSelect: showOrder, send, canEdit });
const problems = new Links(find("#problems ul"), goTo);
const sections = new Links(find("#sections ul"), goTo);
const moveForm = find("#order form");
let detailsTimer;

function canEdit() {
  if (state.search) complain("stop the search before you move an order");
  return !state.search;
}

function goTo(index) {
  line.select(index);
  line.view.focus();
}

for (const button of findAll("[data-goal]")) {
  button.onclick = () =>
    send({ do: "search", goal: button.dataset.goal, seconds: find("#seconds").valueAsNumber });
}

// An exact id comes first. Searching again goes on to the next that has the text in it.
find("#find").onsubmit = (event) => {
  event.preventDefault();
  clearMessages();
  const text = find("#find input").value.trim().toLowerCase();
  const ids = state.plan?.cars.map((id) => id.toLowerCase()) ?? [];
  const matches = text && ids.includes(text) ? (id) => id === text : (id) => id.includes(text);
  const found = ids.flatMap((id, index) => (matches(id) ? [index] : []));
  if (found.length) goTo(found.find((index) => index > (line.selected ?? -1)) ?? found[0]);
  else complain(`no order has “${text}” in its id`);
};

moveForm.onsubmit = (event) => {
  event.preventDefault();
  line.act("move", line.selected, { to: moveForm.position.valueAsNumber });
};

function showOrder(index) {
  clearTimeout(detailsTimer);
  const order = index === null ? "" : state.plan?.cars[index];
  find("#order").hidden = !order;
  if (!order) return;
  const at = line.bands.positionOf(index);
  const place = [at && `position ${at}`, line.bands.of(index).section.title].filter(Boolean);
  const heading = find("#order h2");
  const oldHeading = heading.textContent;
  fill(heading, order, make("small", {}, ` ${place.join(" · ")}`));
  // The old details have buttons for another order, or for another place.
  if (heading.textContent !== oldHeading) fill(find("#order div"));
  moveForm.hidden = index < state.plan.built;
  if (document.activeElement !== moveForm.position) moveForm.position.value = at || "";
  detailsTimer = setTimeout(() => showDetails(index, order, at), DETAILS_MILLISECONDS);
}

async function showDetails(index, order, at) {
  if (line.carried !== null || line.orderOnItsWay) return; // They would only hold up the move.
  const details = await lookUp("order", { id: order, at });
  if (!details || index !== line.selected || state.plan?.cars[index] !== order) return;
  fill(find("#order div"),
    chips(details.cells.map(([name, cell]) => [make("small", {}, `${name} `), cell])),
    paragraphs(details.sentences),
    details.breaks.length > 0 && paragraphs([`✖ It breaks: ${details.breaks.join(", ")}`], "broken"),
    make("p", { className: "row" }, buttonsFor(details.choices)));
}

function showCosts(plan) {
  const restriction = ({ text, label, command }) =>
    make("p", {}, `${text} `, commandButton(label, command, { className: "small" }));
  fill(find("#costs"), plan && [
    make("h2", {}, plan.headline),
    plan.issues.map(issueBox),
    table(plan.costs),
    plan.points && table(plan.points),
    paragraphs(plan.verdict, "aside"),
    plan.restrictions.map(restriction),
    plan.steps && make("p", {}, `${plan.steps} `, make("a", { href: "#steps" }, "See the steps")),
  ]);
}

// Thousands of problems take a while to word, so they follow the costs and do not hold them up.
async function showProblems(query) {
  const { plan } = state;
  const { problems: found = [], count = 0 } = (plan && await lookUp("problems", query)) ?? {};
  if (plan !== state.plan) return;
  problems.show(found.map(({ place, text, position }) =>
    [position && plan.built + position - 1, make("strong", {}, `${place} `), text]));
  find("#costs").classList.toggle("has-problems", count > 0);
  find("#problems h2 small").textContent = count;
  find("#all-problems").hidden = found.length === count;
  find("#all-problems").textContent = `Show all ${count}`;
}

find("#all-problems").onclick = async () => {
  await showProblems({});
  find("#problems .link")?.focus();
};

function showPlan(plan) {
  line.show(plan);
  showOrder(line.selected);
  fill(find("#legend"), plan && legendOf(plan));
  find("#keys").hidden = !plan;
  showCosts(plan);
  const withCars = plan?.sections.filter(({ start, stop }) => start < stop) ?? [];
  sections.show(withCars.length > 1 ? withCars.map(({ title, start }) => [start, title]) : []);
  return showProblems({ most: PROBLEMS_AT_FIRST });
}

let wasSearching = false;

function showSearch(search) {
  if (wasSearching && !search) speak("The search has ended.");
  wasSearching = Boolean(search);
  find("#costs").ariaBusy = String(wasSearching);
  find("#progress").hidden = !search;
  if (!search) return;
  const bar = find("#progress progress");
  const isCompiling = search.seconds === null;
  if (isCompiling) bar.removeAttribute("value");
  else Object.assign(bar, { max: search.limit, value: search.seconds });
  find("#progress span").textContent = isCompiling
    ? "Getting ready; the first time takes a minute"
    : `${DOING[search.goal]}, ${Math.floor(search.seconds)} s`;
}

onChange((news) => {
  showSearch(news.search);
  find("#no-plan").hidden = Boolean(state.plan);
  const faults = state.book?.issues.filter((issue) => issue.is_fault) ?? [];
  fill(find("#no-plan"), faults.length
    ? [make("p", {}, "Any plan and its pins are kept, and come back once this is mended."),
      faults.slice(0, 1).map(issueBox)]
    : make("p", {}, "There is no plan yet. Press Plan, and stop whenever it is good enough."));
  return "plan" in news && showPlan(news.plan);
});
