// The screen *Steps*: all that leads from the plan that was handed out to the line at hand.

import { fill, find, make, paragraphs, table } from "../dom.js";
import { whileShown } from "../navigation.js";
import { lookUp } from "../state.js";

whileShown("steps", "plan", async () => {
  const view = await lookUp("steps");
  fill(find("#step-list"), view && [
    make("h2", {}, view.headline),
    paragraphs(view.sentences),
    make("ol", {}, view.steps.map((step) => make("li", {}, step))),
    view.days && [make("h2", {}, "Orders that change their day"), table(view.days, "listing")],
  ]);
});

find("#print").onclick = () => print();
