// What-if's answer, beside the line: which orders, at what price, and a button to adopt it.

import { commandButton } from "../choices.js";
import { button, chips, fill, find, make, paragraphs, table } from "../dom.js";
import { onChange } from "../state.js";

const section = find("#what-if");

const orders = (heading, ids) => ids.length > 0 && [make("h3", {}, heading), chips(ids)];

function lever({ name, text, command }) {
  const adoption = command && commandButton("Adopt", command, { ariaLabel: `Adopt: ${name}` });
  return make("li", {}, make("strong", {}, name), `: ${text} `, adoption);
}

onChange((news) => {
  if (!("advice" in news)) return;
  const { advice } = news;
  section.hidden = !advice;
  fill(section, advice && [
    make("h2", {}, advice.headline),
    paragraphs(advice.verdict),
    orders("These go to the backlog", advice.leaving),
    orders("These come from the backlog", advice.joining),
    paragraphs(advice.conclusion),
    advice.price && table(advice.price),
    advice.adopt && make("p", { className: "row" },
      commandButton("Adopt this line", advice.adopt, { className: "primary" }),
      button("Download the shorter line", { "data-download": "shorter-line.xlsx" })),
    advice.levers.length > 0 && [
      make("h3", {}, "Or loosen a limit"), make("ul", {}, advice.levers.map(lever))],
    make("p", { className: "row" }, button("Close", { className: "close" })),
  ]);
});

section.onclick = ({ target }) => {
  if (!target.matches(".close")) return;
  section.hidden = true;
  find("[data-goal=what-if]").focus();
};
