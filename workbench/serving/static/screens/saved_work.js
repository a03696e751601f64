// The offer to go on with the work of an earlier run, or to forget it.

import { commandButton } from "../choices.js";
import { button, fill, find, make } from "../dom.js";
import { onChange, state } from "../state.js";

const section = find("#saved-work");
let aboutToForget = null; // Forgetting is the one act that undo cannot take back, so it asks twice.

function forgetting(work, title) {
  if (aboutToForget !== work) {
    return button("Forget", { "data-forget": work, ariaLabel: `Forget ${title}` });
  }
  return [
    button("Keep it", { "data-forget": "", ariaLabel: `Keep ${title}` }),
    commandButton("Forget it for good", { do: "forget", work }, { className: "danger" }),
  ];
}

function offer({ id, title, changed }, index) {
  const className = index === 0 && !state.has_work ? "primary" : "";
  const goOn = { className, ariaLabel: `Go on with ${title}` };
  return make("li", { className: "row" },
    make("span", {}, make("strong", {}, title), make("small", {}, ` last changed on ${changed}`)),
    commandButton("Go on", { do: "go-on", work: id }, goOn),
    forgetting(id, title));
}

function draw() {
  const atHand = state.has_work && state.is_saved && make("li", { className: "row" },
    make("span", {}, make("strong", {}, "The work at hand"), " and its history"),
    forgetting(state.desk, "the work at hand"));
  section.hidden = !(atHand || state.saved_work.length);
  fill(find("ul", section), state.saved_work.map(offer), atHand);
}

section.onclick = ({ target }) => {
  if (target.dataset.forget === undefined) return;
  aboutToForget = target.dataset.forget;
  draw();
};

// The offer stands open until the planner has begun on something.
let wasOffered = null;
onChange(() => {
  const isOffered = !state.has_work && state.saved_work.length > 0;
  if (isOffered !== wasOffered) section.open = wasOffered = isOffered;
  draw();
});
