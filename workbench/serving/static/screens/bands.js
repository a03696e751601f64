// The picture of the line, in *bands* as wide as the window. Only the bands in view are in the
// document, so a line of any length scrolls alike.
//
// An *index* counts through the built cars, the line and the backlog from 0. A *position* counts
// the places of the line from 1.

import { find, make } from "../dom.js";

// These are in pixels, and the style sheet takes them from here.
const SIZES = { labels: 150, car: 20, row: 14, head: 92, heading: 38, gap: 10 };
const MARGIN = 300; // So many pixels are drawn above and below the view, once it scrolls.
const FEWEST_IN_A_BAND = 5;
const MARKS = ["", "●", "·", "✖"]; // There is one for each state, so colour is not the only signal.
const ID_LETTERS = 6; // So many fit above a car, beside an ellipsis.
const PAINT_STRENGTH = { built: 30, toBuild: 85 }; // These are percentages. The rest is white.
const SIGNS = { pinned: "▼", held: "▼", frozen: "❄", moved: "↷" };

// Long ids, such as VINs, may all begin alike. Then their ends are shown.
function shortener(ids) {
  const start = (id) => id.slice(0, ID_LETTERS);
  const end = (id) => id.slice(-ID_LETTERS);
  const endsTell = new Set(ids.map(end)).size > new Set(ids.map(start)).size;
  return (id) => (endsTell && id.length > ID_LETTERS + 1 ? `…${end(id)}` : id);
}

export class Bands {
  // `onDraw` is called whenever other cars have come into the document.
  constructor(view, onDraw) {
    this.view = view;
    this.onDraw = onDraw;
    this.paper = view.firstElementChild;
    this.drawn = new Map();
    this.all = [];
    for (const [name, size] of Object.entries(SIZES)) {
      view.style.setProperty(`--${name}`, `${size}px`);
    }
    view.onscroll = () => this.draw(MARGIN);
    new ResizeObserver(() => (this.room === this.roomInView() ? this.draw() : this.show(this.plan)))
      .observe(view);
  }

  roomInView() {
    const width = this.view.clientWidth - SIZES.labels - SIZES.car;
    return Math.max(FEWEST_IN_A_BAND, Math.floor(width / SIZES.car));
  }

  show(plan) {
    this.plan = plan;
    this.room = this.roomInView();
    this.all = [];
    this.drawn.clear();
    this.paper.replaceChildren();
    if (!plan) return;
    plan.shades.forEach((shade, state) => document.body.style.setProperty(`--state-${state}`, shade));
    this.shortened = shortener(plan.cars);
    this.pinned = new Set(plan.pinned);
    this.held = new Set(plan.held);
    this.moved = new Set(plan.moved);
    let top = 0;
    for (const section of plan.sections) {
      for (let start = section.start; start < section.stop; start += this.room) {
        const hasHeading = start === section.start;
        const height = SIZES.head + plan.rows.length * SIZES.row + SIZES.gap
          + (hasHeading ? SIZES.heading : 0);
        const stop = Math.min(start + this.room, section.stop);
        this.all.push({ start, stop, top, height, hasHeading, section });
        top += height;
      }
    }
    this.paper.style.height = `${top}px`;
    this.draw();
  }

  of(index) {
    return this.all.find((band) => index < band.stop);
  }

  // It is 0 for a car that is built, or in the backlog.
  positionOf(index) {
    const position = index - this.plan.built + 1;
    return position >= 1 && position <= this.plan.places ? position : 0;
  }

  isInTheBacklog(index) {
    return index >= this.plan.built + this.plan.places;
  }

  elementAt(index) {
    return index === null ? null : find(`[data-index="${index}"]`, this.paper);
  }

  bringIntoView(index) {
    const band = this.of(index);
    const { scrollTop, clientHeight } = this.view;
    if (band.top < scrollTop || band.top + band.height > scrollTop + clientHeight) {
      this.view.scrollTop = band.top - Math.max(0, clientHeight - band.height) / 3;
    }
  }

  draw(ahead = 0) {
    const { scrollTop, clientHeight } = this.view;
    const isWithin = ({ top, height }, margin) =>
      top < scrollTop + clientHeight + margin && top + height > scrollTop - margin;
    for (const [band, element] of this.drawn) {
      if (!isWithin(band, MARGIN) && this.drawn.delete(band)) element.remove();
    }
    for (const band of this.all) {
      if (isWithin(band, ahead) && !this.drawn.has(band)) {
        this.drawn.set(band, this.paper.appendChild(this.band(band)));
      }
    }
    this.onDraw();
  }

  band(band) {
    const { start, stop, top, hasHeading, section } = band;
    const names = [this.plan.colours.length ? "colour" : "", ...this.plan.rows];
    const sums = section.sums.map(([name, sum]) => `${name}: ${sum}`).join(" · ");
    const element = make("div", { className: this.isInTheBacklog(start) ? "band backlog" : "band" },
      hasHeading && make("h3", { title: sums }, section.title, make("small", {}, sums)),
      make("div", { className: "labels", ariaHidden: "true" },
        names.map((name) => make("span", { title: name }, name))),
      Array.from({ length: stop - start }, (_, turn) => this.car(start + turn, band)));
    element.style.top = `${top}px`;
    return element;
  }

  // The words for all that is special about a place. Each is a class in the style sheet too.
  traitsOf(index) {
    const position = this.positionOf(index);
    const order = this.plan.cars[index];
    const traits = {
      built: index < this.plan.built,
      empty: !order,
      pinned: this.pinned.has(position),
      held: this.isInTheBacklog(index) && this.held.has(order),
      frozen: position > 0 && position <= this.plan.frozen,
      moved: this.moved.has(position),
    };
    return Object.keys(traits).filter((trait) => traits[trait]);
  }

  car(index, band) {
    const { cars, colours, colour_of: colourOf, states } = this.plan;
    const position = this.positionOf(index);
    const isFirst = index === band.start;
    const [colour, shade] = colours[colourOf[index]] ?? [];
    const paint = make("b");
    const strength = index < this.plan.built ? PAINT_STRENGTH.built : PAINT_STRENGTH.toBuild;
    if (colour) {
      paint.style.background = `color-mix(in oklab, ${shade} ${strength}%, white)`;
      if (isFirst || colourOf[index - 1] !== colourOf[index]) paint.append(this.runLabel(index, band));
    }
    const traits = this.traitsOf(index);
    const sign = traits.map((trait) => SIGNS[trait]).find(Boolean);
    const number = position && (isFirst || position % 5 === 0) ? position : "";
    const words = this.inWords(index, traits);
    const properties = {
      className: ["car", ...traits, sign ? "signed" : ""].join(" "),
      id: position ? `car-${position}` : `off-line-${index}`,
      role: "option",
      ariaLabel: words,
      title: words,
      "data-index": index,
    };
    return make("div", properties,
      make("small", {}, sign ?? number),
      make("span", {}, cars[index] ? this.shortened(cars[index]) : "empty"),
      paint,
      states.map((row) => make("i", { className: `state-${row[index]}` }, MARKS[row[index]])));
  }

  runLabel(index, band) {
    const { colours, colour_of: colourOf } = this.plan;
    let stop = index;
    while (stop < band.stop && colourOf[stop] === colourOf[index]) stop += 1;
    const label = make("em", {}, colours[colourOf[index]][0]);
    label.style.maxWidth = `${(stop - index) * SIZES.car - 4}px`;
    return label;
  }

  inWords(index, traits) {
    const { cars, colours, colour_of: colourOf, states, rows } = this.plan;
    const rowsWith = (state) => rows.filter((_, row) => states[row][index] === state);
    const position = this.positionOf(index);
    return [
      cars[index],
      position && `position ${position}`,
      this.isInTheBacklog(index) && "in the backlog",
      colours[colourOf[index]]?.[0],
      ...rowsWith("1"),
      ...rowsWith("3").map((name) => `${name} in a conflict`),
      ...traits,
    ].filter(Boolean).join(", ");
  }
}

export const legendOf = (plan) => [
  plan.legend.map((meaning, turn) =>
    make("span", {}, make("i", { className: `state-${turn + 1}` }, MARKS[turn + 1]), meaning)),
  ["pinned", "frozen", "moved"].map((trait) => make("span", {}, `${SIGNS[trait]} ${trait}`)),
];
