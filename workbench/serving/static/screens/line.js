// Selecting and moving orders in the picture of the line, by mouse or by keyboard.

import { find, findAll, speak } from "../dom.js";
import { Bands } from "./bands.js";

const DRAG_START = 5; // A pointer must go so many pixels before a press becomes a drag.
// Within so many pixels of the view's edge, a drag scrolls it by a step in each frame.
const EDGE = 40;
const EDGE_STEP = 14;
const BANDS_IN_A_PAGE = 5;

export class Line {
  constructor({ onSelect, send, canEdit }) {
    Object.assign(this, { onSelect, send, canEdit });
    this.view = find("#line");
    this.tray = find("#to-backlog");
    this.bands = new Bands(this.view, () => this.mark());
    // Both are indices. While an order is carried, the selected place is where it would go.
    this.selected = null;
    this.carried = null;
    this.orderOnItsWay = null; // This one has been put down, and the server has not answered yet.
    this.view.onkeydown = (event) => this.pressed(event);
    this.view.onpointerdown = (event) => this.grabbed(event);
    this.view.onfocus = () => {
      const isByKeyboard = this.view.matches(":focus-visible");
      if (this.plan && this.selected === null && isByKeyboard) this.select(this.plan.built);
    };
  }

  // A selected or carried order stays the same order, wherever the new plan has it.
  show(plan) {
    const old = this.plan;
    this.plan = plan;
    if (this.carried !== null) {
      this.carried = this.nearest(old.cars[this.carried], this.carried);
      this.selected = this.carried === null ? null : Math.min(this.selected, plan.cars.length - 1);
    } else if (this.selected !== null) {
      this.selected = this.nearest(this.orderOnItsWay ?? old.cars[this.selected], this.selected);
    }
    this.bands.show(plan);
    this.mark();
    if (plan?.built && plan.built !== old?.built) this.scrollPastTheBuilt();
  }

  // The view may be hidden just now, and then has no height to scroll in.
  scrollPastTheBuilt() {
    const observer = new IntersectionObserver(([{ isIntersecting }]) => {
      if (!isIntersecting) return;
      observer.disconnect();
      requestAnimationFrame(() => this.plan && this.bands.bringIntoView(this.plan.built));
    });
    observer.observe(this.view);
  }

  // Cars without ids share their class's label, so an order may have several indices.
  nearest(order, near) {
    let best = null;
    this.plan?.cars.forEach((car, index) => {
      const isNearer = best === null || Math.abs(index - near) < Math.abs(best - near);
      if (car === order && isNearer) best = index;
    });
    return best;
  }

  mark() {
    for (const old of findAll("[aria-selected], .carried, .before, .after", this.view)) {
      old.ariaSelected = null;
      old.classList.remove("carried", "before", "after");
    }
    const selected = this.bands.elementAt(this.selected);
    if (selected) selected.ariaSelected = "true";
    this.view.setAttribute("aria-activedescendant", selected?.id ?? "");
    this.tray.hidden = this.carried === null;
    if (this.carried === null) return;
    this.bands.elementAt(this.carried)?.classList.add("carried");
    if (this.selected !== this.carried) {
      selected?.classList.add(this.selected < this.carried ? "before" : "after");
    }
  }

  select(wanted, scrolls = true) {
    const first = this.carried === null ? 0 : this.plan.built;
    this.selected = Math.max(first, Math.min(wanted, this.plan.cars.length - 1));
    if (scrolls) this.bands.bringIntoView(this.selected);
    this.bands.draw();
    if (this.carried === null) this.onSelect(this.selected);
  }

  inAnotherBand(steps) {
    const { all } = this.bands;
    const own = this.bands.of(this.selected);
    const other = all[Math.max(0, Math.min(all.indexOf(own) + steps, all.length - 1))];
    return Math.min(other.start + this.selected - own.start, other.stop - 1);
  }

  // Sends a command about the order at an index, and then selects that order where it has gone.
  async act(action, index, more = {}) {
    const order = this.plan.cars[index];
    if (!order) return;
    this.orderOnItsWay = order;
    const outcome = await this.send({ do: action, order, at: this.bands.positionOf(index), ...more });
    this.orderOnItsWay = null;
    const near = outcome.refusal ? index : this.selected;
    const isStillChosen = outcome.refusal || this.plan?.cars[this.selected] === order;
    const found = isStillChosen && this.carried === null ? this.nearest(order, near) : null;
    if (found !== null) this.select(found, false);
  }

  togglePin() {
    const traits = this.bands.traitsOf(this.selected);
    this.act(traits.includes("pinned") || traits.includes("held") ? "unpin" : "pin", this.selected);
  }

  pressed(event) {
    if (!this.plan || event.ctrlKey || event.metaKey || event.altKey) return;
    const actions = {
      ArrowLeft: () => this.select(this.selected - 1),
      ArrowRight: () => this.select(this.selected + 1),
      ArrowUp: () => this.select(this.inAnotherBand(-1)),
      ArrowDown: () => this.select(this.inAnotherBand(1)),
      PageUp: () => this.select(this.inAnotherBand(-BANDS_IN_A_PAGE)),
      PageDown: () => this.select(this.inAnotherBand(BANDS_IN_A_PAGE)),
      Home: () => this.select(this.plan.built),
      End: () => this.select(this.plan.built + this.plan.places - 1),
      " ": () => (this.carried === null ? this.pickUp() : this.putDown()),
      Escape: () => this.letGo(),
      p: () => this.carried === null && this.togglePin(),
      b: () => this.act("to-backlog", this.release() ?? this.selected),
    };
    const action = actions[event.key] ?? actions[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    this.selected ??= this.plan.built;
    action();
  }

  pickUp() {
    const order = this.plan.cars[this.selected];
    if (!order || this.selected < this.plan.built || !this.canEdit()) return;
    this.carried = this.selected;
    speak(`Carrying ${order}. Choose its place, and press Space.`);
    this.mark();
  }

  // Ends the carrying, and gives the index of the order that was carried, if any.
  release() {
    const origin = this.carried;
    this.carried = null;
    speak("");
    this.mark();
    return origin;
  }

  putDown(isOnTheBacklog = this.bands.isInTheBacklog(this.selected)) {
    const origin = this.release();
    if (origin === null) return;
    if (isOnTheBacklog && !this.bands.isInTheBacklog(origin)) this.act("to-backlog", origin);
    else if (isOnTheBacklog || origin === this.selected) this.select(origin, false);
    else this.act("move", origin, { to: this.bands.positionOf(this.selected) });
  }

  letGo(scrolls = true) {
    const index = this.release() ?? this.selected;
    if (index !== null) this.select(index, scrolls);
  }

  grabbed(down) {
    const index = indexUnder(down);
    if (index === null || down.button) return;
    const wasCarrying = this.carried !== null;
    this.select(index, false);
    if (wasCarrying) this.putDown();
    else this.followPointer(down);
  }

  followPointer(down) {
    const ended = new AbortController();
    const { signal } = ended;
    let pointer = down;
    let isDrag = false;
    const aim = () => this.carried !== null && this.select(indexUnder(pointer) ?? this.carried, false);
    const scrollAtEdges = () => {
      if (signal.aborted) return;
      const { top, bottom } = this.view.getBoundingClientRect();
      const isAtTheFoot = pointer.clientY > bottom - EDGE && pointer.clientY < bottom;
      const way = Number(isAtTheFoot) - Number(pointer.clientY < top + EDGE);
      if (way && this.carried !== null) {
        this.view.scrollTop += way * EDGE_STEP;
        aim();
      }
      requestAnimationFrame(scrollAtEdges);
    };
    addEventListener("pointermove", (event) => {
      pointer = event;
      const distance = Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY);
      if (!isDrag && distance > DRAG_START) {
        isDrag = true;
        this.pickUp();
        requestAnimationFrame(scrollAtEdges);
      }
      aim();
    }, { signal });
    addEventListener("pointerup", (event) => {
      ended.abort();
      if (isDrag) this.dropped(event);
    }, { signal });
    addEventListener("pointercancel", () => {
      ended.abort();
      this.letGo(false);
    }, { signal });
  }

  // An order that is dropped on neither a place of the line nor the backlog stays where it was.
  dropped(pointer) {
    const index = indexUnder(pointer);
    if (elementUnder(pointer)?.closest("#to-backlog, .backlog")) {
      this.putDown(true);
    } else if (this.carried !== null && index !== null && this.bands.positionOf(index)) {
      this.selected = index;
      this.putDown();
    } else {
      this.letGo(false);
    }
  }
}

const elementUnder = ({ clientX, clientY }) => document.elementFromPoint(clientX, clientY);

function indexUnder(pointer) {
  const car = elementUnder(pointer)?.closest(".car");
  return car ? Number(car.dataset.index) : null;
}
