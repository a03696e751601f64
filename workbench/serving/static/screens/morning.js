// The morning, beside the line: how far the line has come, what is frozen, and the plan that was
// handed out.

import { commandButton, issueBox } from "../choices.js";
import { fill, find, make, paragraphs } from "../dom.js";
import { showScreen } from "../navigation.js";
import { send } from "../outbox.js";
import { onChange } from "../state.js";

export const MORNING_FIELDS = { "--now": find("#now"), "--freeze": find("#freeze") };
const section = find("#morning");

for (const field of Object.values(MORNING_FIELDS)) {
  field.onchange = async () => {
    const said = { do: `set-${field.id}`, text: field.value, was: field.defaultValue };
    await send(said);
    // A refusal quotes the text, so the field can show what is truly in force.
    if (field.value === said.text) field.value = field.defaultValue;
  };
}

function showValue(field, value) {
  const isBeingTyped = field.value !== field.defaultValue;
  field.defaultValue = value;
  if (!isBeingTyped) field.value = value;
}

onChange(({ book }) => {
  if (!book) return;
  const { now, freeze, sentences, times, has_shifts: hasShifts, forget_built: forget } = book.morning;
  showValue(find("#now"), now);
  showValue(find("#freeze"), freeze);
  find("#now").closest("label").hidden = !(hasShifts || now);
  fill(find("#times"), times.map((value) => make("option", { value })));
  // A file that is not used yet may be the plan, or the list of built orders.
  fill(find("#unused-files"), book.issues.filter((issue) => issue.asks_for_a_role).map(issueBox));
  fill(find("#past"),
    paragraphs(sentences),
    forget && commandButton("Clear the list of built orders", forget));
});

addEventListener("setting-wanted", async ({ detail: flag }) => {
  if (!(flag in MORNING_FIELDS)) return;
  await showScreen("plan");
  section.open = true;
  MORNING_FIELDS[flag].focus();
});
