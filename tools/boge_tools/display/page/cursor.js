// The pointer over the waterfall: a read-out, and zooming and panning in bearing.

import { byId, setText } from "./dom.js";
import { angleError, bearing, clock, fixed, trackName, whereabouts } from "./format.js";

const NEAR_PX = 8;

export class Cursor {
  #box = byId("waterfall-box");
  #history;
  #view;
  /** Fractions of the way right and down, or null when the pointer is elsewhere. */
  #at = null;

  constructor(history, view, onViewChange) {
    this.#history = history;
    this.#view = view;
    const on = (type, handle) =>
      this.#box.addEventListener(type, (event) => {
        if (handle(event)) onViewChange();
        this.draw();
      });
    on("pointerdown", (event) => this.#locate(event));
    on("pointermove", (event) => this.#move(event));
    on("pointerleave", () => (this.#at = null));
    on("wheel", (event) => this.#zoom(event));
    on("dblclick", () => {
      view.sector.reset();
      return true;
    });
  }

  draw() {
    const cursor = byId("cursor");
    cursor.hidden = !this.#at || !this.#history.newest;
    if (cursor.hidden) return;
    const { x, y } = this.#at;
    cursor.style.setProperty("--x", `${100 * x}%`);
    cursor.style.setProperty("--y", `${100 * y}%`);
    const inwards = (fraction) => (fraction < 0.5 ? "12px" : "calc(-100% - 12px)");
    byId("readout").style.translate = `${inwards(x)} ${inwards(y)}`;
    setText("readout", this.#describe(x, y * this.#view.spanS).join("\n"));
  }

  #locate(event) {
    const { left, top, width, height } = this.#box.getBoundingClientRect();
    this.#at = { x: (event.clientX - left) / width, y: (event.clientY - top) / height };
  }

  #move(event) {
    const before = this.#at;
    this.#locate(event);
    const dragged = before && event.buttons === 1;
    if (dragged) this.#view.sector.pan(this.#at.x - before.x);
    return dragged;
  }

  #zoom(event) {
    event.preventDefault();
    this.#locate(event);
    this.#view.sector.zoom(1.25 ** -Math.sign(event.deltaY), this.#at.x);
    return true;
  }

  #describe(x, agoS) {
    const { sector, spectrum } = this.#view;
    const pixels = this.#box.clientWidth;
    const lines = [bearing(sector.bearingAt(x), sector.width < 40 ? 2 : 1)];
    const row = this.#history.at(this.#history.newest.t - agoS);
    if (!row) return [...lines, `${fixed(-agoS, 1)} s · no data`];
    const when = row.unix_s === null ? `received ${clock(row.received_unix_s)}` : clock(row.unix_s);
    lines.push(`${fixed(-agoS, 1)} s · ${when}`);

    const levels = new Float32Array(pixels).fill(-Infinity);
    sector.raise(levels, row, spectrum);
    const level = levels[Math.floor(x * pixels)];
    if (Number.isFinite(level)) {
      lines.push(`${fixed(level + row.spectra[spectrum].background_db, 1)} dB · ${fixed(level, 1)} dB above median`);
    }
    const near = row.peaks.find((peak) => Math.abs(sector.fractionOf(peak.bearing_deg) - x) * pixels < NEAR_PX);
    if (!near) return lines;
    const error = near.bearing_sigma_deg === null ? "" : ` ± ${angleError(near.bearing_sigma_deg)}°`;
    const more = [near.source, ...whereabouts(near)].filter(Boolean).join(" · ");
    return [...lines, `contact ${trackName(near)} at ${bearing(near.bearing_deg, 2)}${error}`, more].filter(Boolean);
  }
}
