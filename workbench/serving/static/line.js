// The line in bands, as the report draws it. Only the bands in view are in the document, so a
// line of any length scrolls alike. Here an index counts from 0, and a position from 1.

import { fill, find, make, speak } from "./dom.js";

// In pixels. The style sheet takes them from here.
const SIZES = { labels: 150, car: 20, row: 14, head: 92, heading: 38, gap: 10 };
const MARGIN = 300;  // drawn above and below the view, once it scrolls
const DRAG_START = 5, EDGE = 40, EDGE_STEP = 14;
const MARKS = ["", "●", "·", "✖"];  // by a cell's state, so that colour is not the only signal
const ID_LETTERS = 6;  // what fits above a car, beside an ellipsis

// Long ids, such as VINs, may all begin alike. Then their ends are shown.
function shortener(ids) {
  const start = (id) => id.slice(0, ID_LETTERS), end = (id) => id.slice(-ID_LETTERS);
  const endsTell = new Set(ids.map(end)).size > new Set(ids.map(start)).size;
  return (id) => (endsTell && id.length > ID_LETTERS + 1 ? `…${end(id)}` : id);
}

export class Line {
  constructor({ onSelect, onMove, onPin, canEdit }) {
    Object.assign(this, { onSelect, onMove, onPin, canEdit });
    this.view = find("#line");
    this.paper = this.view.firstElementChild;
    this.drawn = new Map();
    this.bands = [];
    this.selected = this.carried = null;
    for (const [name, size] of Object.entries(SIZES)) this.view.style.setProperty(`--${name}`, `${size}px`);
    this.view.onscroll = () => this.draw(MARGIN);
    this.view.onkeydown = (event) => this.pressed(event);
    this.view.onpointerdown = (event) => this.grabbed(event);
    this.view.onfocus = () => this.plan && this.selected === null && this.view.matches(":focus-visible") && this.select(0);
    new ResizeObserver(() => this.show(this.plan)).observe(this.view);
  }

  show(plan) {
    this.plan = plan;
    this.bands = [];
    this.drawn.clear();
    fill(this.paper);
    if (!plan) return;
    if (this.selected >= plan.cars.length) this.selected = null;
    plan.shades.forEach((shade, state) => document.body.style.setProperty(`--state-${state}`, shade));
    this.shortened = shortener(plan.cars);
    this.pinned = new Set(plan.pinned);
    this.moved = new Set(plan.moved);
    const room = Math.max(5, Math.floor((this.view.clientWidth - SIZES.labels - SIZES.car) / SIZES.car));
    let top = 0;
    for (const section of plan.sections) {
      const rows = section.start < plan.places ? plan.rows.length : 0;
      for (let start = section.start; start < section.stop; start += room) {
        const heading = start === section.start && section;
        const height = SIZES.head + rows * SIZES.row + SIZES.gap + (heading ? SIZES.heading : 0);
        this.bands.push({ start, stop: Math.min(start + room, section.stop), top, height, heading, rows, section });
        top += height;
      }
    }
    this.paper.style.height = `${top}px`;
    this.draw();
  }

  draw(ahead = 0) {
    const { scrollTop, clientHeight } = this.view;
    const isWithin = (margin) => ({ top, height }) => top < scrollTop + clientHeight + margin && top + height > scrollTop - margin;
    for (const [band, element] of this.drawn) if (!isWithin(MARGIN)(band) && this.drawn.delete(band)) element.remove();
    for (const band of this.bands.filter(isWithin(ahead))) if (!this.drawn.has(band)) this.drawn.set(band, this.paper.appendChild(this.band(band)));
    this.mark();
  }

  band({ start, stop, top, heading, rows }) {
    const names = [this.plan.colours.length ? "colour" : "", ...this.plan.rows.slice(0, rows)];
    const cars = Array.from({ length: stop - start }, (_, k) => this.car(start + k, rows, k === 0));
    const sums = heading && heading.sums.map(([name, sum]) => `${name}: ${sum}`).join(" · ");
    const element = make("div", { className: "band" },
      heading && make("h3", {}, heading.title, make("small", {}, sums)),
      make("div", { className: "labels", ariaHidden: "true" }, names.map((name) => make("span", { title: name }, name))),
      cars);
    element.style.top = `${top}px`;
    return element;
  }

  car(index, rows, isFirst) {
    const { cars, colours, colour_of, states, places } = this.plan, position = index + 1;
    const [colour, shade] = colours[colour_of[index]] ?? [];
    const paint = make("b");
    if (colour) {
      paint.style.background = `color-mix(in oklab, ${shade} 85%, white)`;
      if (isFirst || colour_of[index - 1] !== colour_of[index]) paint.append(this.runLabel(index));
    }
    const cells = states.slice(0, rows).map((row) => make("i", { className: `state-${row[index]}` }, MARKS[row[index]]));
    const sign = this.pinned.has(position) ? "▼" : this.moved.has(position) ? "↷" : "";
    const number = index < places && (isFirst || position % 5 === 0) ? position : "";
    return make("div", {
      className: `car${sign && " signed"}`,
      id: `car-${position}`,
      role: "option",
      ariaLabel: this.inWords(index),
      title: this.inWords(index),
      "data-index": index,
    }, make("small", {}, sign || number), make("span", {}, this.shortened(cars[index])), paint, cells);
  }

  runLabel(index) {
    const { colours, colour_of } = this.plan, band = this.bandOf(index);
    let stop = index;
    while (stop < band.stop && colour_of[stop] === colour_of[index]) stop += 1;
    const label = make("em", {}, colours[colour_of[index]][0]);
    label.style.maxWidth = `${(stop - index) * SIZES.car - 4}px`;
    return label;
  }

  inWords(index) {
    const { cars, colours, colour_of, states, rows, places } = this.plan;
    const has = (state) => rows.filter((_, row) => states[row][index] === state);
    return [
      cars[index],
      index < places ? `position ${index + 1}` : "in the backlog",
      colours[colour_of[index]]?.[0],
      ...has("1"),
      ...has("3").map((name) => `${name} in a conflict`),
      this.pinned.has(index + 1) && "pinned",
      this.moved.has(index + 1) && "moved",
    ].filter(Boolean).join(", ");
  }

  bandOf(index) {
    return this.bands.find((band) => index < band.stop);
  }

  mark() {
    for (const old of this.paper.querySelectorAll("[aria-selected], .carried, .before, .after")) {
      old.ariaSelected = null;
      old.classList.remove("carried", "before", "after");
    }
    const elementAt = (index) => (index === null ? null : find(`#car-${index + 1}`, this.paper));
    const selected = elementAt(this.selected);
    if (selected) selected.ariaSelected = "true";
    this.view.setAttribute("aria-activedescendant", selected?.id ?? "");
    if (this.carried === null) return;
    elementAt(this.carried)?.classList.add("carried");
    if (this.selected !== this.carried) selected?.classList.add(this.selected < this.carried ? "before" : "after");
  }

  select(wanted, scrolls = true) {
    const last = (this.carried === null ? this.plan.cars.length : this.plan.places) - 1;
    const band = this.bandOf(this.selected = Math.max(0, Math.min(wanted, last)));
    const { scrollTop, clientHeight } = this.view;
    if (scrolls && (band.top < scrollTop || band.top + band.height > scrollTop + clientHeight)) {
      this.view.scrollTop = band.top - Math.max(0, clientHeight - band.height) / 3;
    }
    this.draw();
    if (this.carried === null) this.onSelect(this.selected);
  }

  inAnotherBand(bands) {
    const own = this.bandOf(this.selected);
    const other = this.bands[Math.max(0, Math.min(this.bands.indexOf(own) + bands, this.bands.length - 1))];
    return Math.min(other.start + this.selected - own.start, other.stop - 1);
  }

  pressed(event) {
    if (!this.plan || event.ctrlKey || event.metaKey || event.altKey) return;
    this.selected ??= 0;
    const action = {
      ArrowLeft: () => this.select(this.selected - 1),
      ArrowRight: () => this.select(this.selected + 1),
      ArrowUp: () => this.select(this.inAnotherBand(-1)),
      ArrowDown: () => this.select(this.inAnotherBand(1)),
      PageUp: () => this.select(this.inAnotherBand(-5)),
      PageDown: () => this.select(this.inAnotherBand(5)),
      Home: () => this.select(0),
      End: () => this.select(Infinity),
      " ": () => (this.carried === null ? this.pickUp(this.selected) : this.putDown()),
      Escape: () => this.letGo(),
      p: () => this.onPin(this.selected),
    }[event.key === "P" ? "p" : event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  pickUp(index) {
    if (!this.canEdit()) return;
    this.carried = index;
    speak(`Carrying ${this.plan.cars[index]}. Choose its place, and press Space.`);
    this.mark();
  }

  putDown() {
    const origin = this.carried;
    this.carried = null;
    this.mark();
    if (origin !== null && origin !== this.selected) this.onMove(origin, this.selected);
  }

  letGo() {
    const origin = this.carried ?? this.selected;
    this.carried = null;
    this.select(origin);
  }

  grabbed(down) {
    const indexAt = ({ clientX, clientY }) => document.elementFromPoint(clientX, clientY)?.closest(".car")?.dataset.index;
    const origin = indexAt(down), ended = new AbortController(), { signal } = ended;
    if (origin === undefined || down.button) return;
    if (this.carried !== null) {
      this.select(Number(origin), false);
      return this.putDown();
    }
    this.select(Number(origin), false);
    let pointer = down, isDrag = false;
    const aim = () => this.carried !== null && this.select(Number(indexAt(pointer) ?? this.selected), false);
    const scrollAtEdges = () => {
      const { top, bottom } = this.view.getBoundingClientRect();
      const way = (pointer.clientY > bottom - EDGE) - (pointer.clientY < top + EDGE);
      if (way && this.carried !== null) {
        this.view.scrollTop += way * EDGE_STEP;
        aim();
      }
      if (!signal.aborted) requestAnimationFrame(scrollAtEdges);
    };
    addEventListener("pointermove", (event) => {
      pointer = event;
      if (!isDrag && (isDrag = Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > DRAG_START)) {
        this.pickUp(Number(origin));
        scrollAtEdges();
      }
      aim();
    }, { signal });
    addEventListener("pointerup", () => (ended.abort(), this.putDown()), { signal });
    addEventListener("pointercancel", () => (ended.abort(), this.letGo()), { signal });
  }
}

export const legendOf = (plan) => [
  ...plan.legend.map((meaning, k) => make("span", {}, make("i", { className: `state-${k + 1}` }, MARKS[k + 1]), meaning)),
  make("span", {}, "▼ pinned"),
  make("span", {}, "↷ moved"),
];
