// A framed chart with a grid, and the marks that every view of the array shares.

import { blank, fill, label, stroke, ticks } from "./canvas.js";
import { COLOUR } from "./colours.js";
import { fixed } from "./format.js";

const MARGIN = { top: 5, right: 6, bottom: 16 };
const DIGIT_PX = 6.4;
// Steps are rounded up by as much as 2.5, and an axis needs two labels to show its scale.
const FEWEST_STEPS = 5;

export function extent(values) {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/** The range widened to at least `least`, and then by a margin at each end. */
export function padded([low, high], least) {
  const half = 0.58 * Math.max(high - low, least);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

export class Chart {
  /**
   * `yRange` is [bottom, top]. With `equal`, one range is widened to give both axes one scale.
   * With `decades`, y is a logarithm, and is labelled with its power of ten.
   */
  constructor(canvas, xRange, yRange, { equal = false, decades = false } = {}) {
    const { pen, width, height } = blank(canvas);
    this.pen = pen;
    this.left = Math.max(40, 14 + DIGIT_PX * Math.max(...yRange.map((value) => fixed(value).length)));
    this.width = Math.max(1, width - this.left - MARGIN.right);
    this.height = Math.max(1, height - MARGIN.top - MARGIN.bottom);
    [this.xRange, this.yRange] = equal ? this.#equalised(xRange, yRange) : [xRange, yRange];
    this.#drawFrame(decades);
  }

  get pixelsPerUnit() {
    return this.width / (this.xRange[1] - this.xRange[0]);
  }

  /** Done here in double precision: the canvas's own transform is too coarse for UTM. */
  pixel = ([x, y]) => [
    this.left + (x - this.xRange[0]) * this.pixelsPerUnit,
    MARGIN.top + (this.height * (this.yRange[1] - y)) / (this.yRange[1] - this.yRange[0]),
  ];

  /** The estimated cable through `points`, with its references and the elements left out. */
  drawCable(points, geometry) {
    const pixels = points.map(this.pixel);
    stroke(this.pen, pixels, COLOUR.estimate, 1.6);
    if (pixels.length < this.width / 6) for (const at of pixels) this.#diamond(at, 2.6, COLOUR.estimate);
    for (const { element } of geometry.references) {
      const rejected = geometry.rejected_references.includes(element);
      if (pixels[element]) this.#diamond(pixels[element], 4, rejected ? COLOUR.bad : COLOUR.reference);
    }
    for (const [x, y] of geometry.excluded.map((element) => pixels[element]).filter(Boolean)) {
      for (const rise of [3, -3]) stroke(this.pen, [[x - 3, y - rise], [x + 3, y + rise]], COLOUR.bad, 1.5);
    }
  }

  /** A circle of each radius, in the axes' own units. */
  drawSigmas(points, radii) {
    const { pen } = this;
    const pixelsPerY = this.height / Math.abs(this.yRange[1] - this.yRange[0]);
    pen.beginPath();
    points.map(this.pixel).forEach(([x, y], i) => {
      const [wide, high] = [radii[i] * this.pixelsPerUnit, radii[i] * pixelsPerY];
      if (Math.max(wide, high) < 1) return;
      pen.moveTo(x + wide, y);
      pen.ellipse(x, y, wide, high, 0, 0, 2 * Math.PI);
    });
    pen.fillStyle = COLOUR.sigma;
    pen.fill();
  }

  drawTruth(points) {
    stroke(this.pen, points.map(this.pixel), COLOUR.truth, 1.2, [4, 3]);
  }

  #diamond([x, y], size, colour) {
    fill(this.pen, [[x - size, y], [x, y - size], [x + size, y], [x, y + size]], colour);
  }

  #equalised(xRange, yRange) {
    const perPixel = Math.max((xRange[1] - xRange[0]) / this.width, Math.abs(yRange[1] - yRange[0]) / this.height);
    const about = ([from, to], pixels) => [-0.5, 0.5].map((side) => (from + to) / 2 + Math.sign(to - from) * side * pixels * perPixel);
    return [about(xRange, this.width), about(yRange, this.height)];
  }

  #drawFrame(decades) {
    const { pen, left, width, height, xRange, yRange } = this;
    const bottom = MARGIN.top + height;
    pen.fillStyle = COLOUR.well;
    pen.fillRect(left, MARGIN.top, width, height);
    const xTicks = ticks(...xRange, width / (26 + DIGIT_PX * fixed(xRange[1]).length));
    for (const value of xTicks.values) {
      const x = Math.round(this.pixel([value, 0])[0]) + 0.5;
      const text = fixed(value, xTicks.decimals);
      stroke(pen, [[x, MARGIN.top], [x, bottom]], COLOUR.grid);
      if (x + (DIGIT_PX * text.length) / 2 < left + width + MARGIN.right) label(pen, text, x, bottom + 9, COLOUR.quiet);
    }
    const [low, high] = extent(yRange);
    const yTicks = ticks(low, high, Math.min(Math.max(FEWEST_STEPS, height / 30), decades ? high - low : Infinity));
    for (const value of yTicks.values) {
      const text = decades ? fixed(10 ** value, Math.max(0, -value)) : fixed(value, yTicks.decimals);
      const y = Math.round(this.pixel([0, value])[1]) + 0.5;
      stroke(pen, [[left, y], [left + width, y]], COLOUR.grid);
      label(pen, text, left - 4, y, COLOUR.quiet, "right");
    }
    pen.beginPath();
    pen.rect(left, MARGIN.top, width, height);
    pen.clip();
  }
}
