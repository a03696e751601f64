// A *choice* is a button or a list that carries the command which the server has made for it.

import { button, make, sentence } from "./dom.js";
import { send } from "./outbox.js";

// The screens listen for these, since each knows where its own cells and settings are.
export const goToCell = (cell) => dispatchEvent(new CustomEvent("cell-wanted", { detail: cell }));
const goToSetting = (flag) => dispatchEvent(new CustomEvent("setting-wanted", { detail: flag }));

export const commandButton = (label, command, properties = {}) =>
  button(label, { "data-command": JSON.stringify(command), ...properties });

export const buttonsFor = (choices) =>
  choices.map(({ label, command, control }) =>
    (command ? commandButton(label, command) : button(label, { "data-setting": control })));

// A list that sends its command with the chosen value as the `role`. Each option is a value and its
// label.
export function roleList(ariaLabel, options, current, command) {
  const known = options.some(([value]) => value === current) ? [] : [[current, current]];
  const option = ([value, label]) =>
    make("option", { value, defaultSelected: value === current }, label);
  const data = { "data-role-command": JSON.stringify({ ...command, was: current }) };
  return make("select", { ariaLabel, ...data }, [...known, ...options].map(option));
}

// A fault or a doubt. Its place leads to its cell.
export function issueBox({ is_fault: isFault, place, text, cell, choices }) {
  const link = cell && button(place, { className: "place", "data-cell": JSON.stringify(cell) });
  return make("div", { className: isFault ? "issue fault" : "issue" },
    make("p", {},
      make("strong", {}, isFault ? "Fault" : "Doubt"),
      place && [" in ", link || place],
      `: ${place ? text : sentence(text)}`),
    buttonsFor(choices));
}

export async function carryOut(command) {
  const outcome = await send(command);
  if (outcome.cell) goToCell(outcome.cell);
  return outcome;
}

addEventListener("click", (event) => {
  const { command, setting, cell } = event.target.closest("button")?.dataset ?? {};
  if (command) carryOut(JSON.parse(command));
  if (setting) goToSetting(setting);
  if (cell) goToCell(JSON.parse(cell));
});

addEventListener("change", async ({ target: list }) => {
  if (!list.dataset.roleCommand) return;
  await carryOut({ ...JSON.parse(list.dataset.roleCommand), role: list.value });
  // If the list is still there, nothing has changed, and it must not claim otherwise.
  for (const option of list.options) option.selected = option.defaultSelected;
});

// On a closed list, each arrow would be a change, and give every role on the way.
addEventListener("keydown", (event) => {
  const isChoosing = /^(Arrow.*|Page.*|Home|End|.)$/.test(event.key);
  const isPlain = !(event.ctrlKey || event.metaKey || event.altKey);
  if (event.target.dataset?.roleCommand && isChoosing && isPlain && event.target.showPicker) {
    event.preventDefault();
    event.target.showPicker();
  }
});
