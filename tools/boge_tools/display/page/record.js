// The bearing-time record: its controls and axes, and the parts drawn between them.

import { ticks } from "./canvas.js";
import { HEADROOM, drawTrace, drawTracks } from "./contacts.js";
import { Cursor } from "./cursor.js";
import { byId, setAxis } from "./dom.js";
import { bearing, fixed } from "./format.js";
import { Sector } from "./sector.js";
import { Waterfall, drawColourScale } from "./waterfall.js";

const RANGE_STEP_DB = 5;
// Any smaller, and the automatic range would make plain noise look bright.
const SMALLEST_AUTO_RANGE_DB = 10;

export class Record {
  #view = { sector: new Sector(), spectrum: "music", spanS: 60, rangeDb: SMALLEST_AUTO_RANGE_DB, showTracks: true };
  #waterfall = new Waterfall(byId("waterfall"));
  #history;
  #cursor;

  constructor(history, onChange) {
    this.#history = history;
    this.#cursor = new Cursor(history, this.#view, onChange);
    drawColourScale(byId("scale"));
    byId("record").addEventListener("change", onChange);
    const buttons = [...byId("spectrum").children];
    for (const button of buttons) {
      button.addEventListener("click", () => {
        for (const other of buttons) other.ariaPressed = other === button;
        Object.assign(this.#view, { spectrum: button.value, rangeDb: 0 });
        onChange();
      });
    }
  }

  draw(trueBearings) {
    const [history, view] = [this.#history, this.#view];
    const row = history.newest;
    if (row) view.sector.follow(row);
    view.spanS = Number(byId("span").value);
    view.showTracks = byId("show-tracks").checked;
    view.rangeDb = Number(byId("range").value) || this.#autoRange();
    const gridFractions = this.#labelAxes();
    if (!row) return;
    for (const name in row.spectra) document.querySelector(`[value=${name}]`).hidden = false;
    this.#waterfall.draw(history, view);
    drawTracks(byId("tracks"), history, view);
    drawTrace(byId("trace"), row, view, gridFractions, trueBearings);
    this.#cursor.draw();
  }

  /** A range that holds most rows' peaks. It changes reluctantly, so that colours hold still. */
  #autoRange() {
    const { spectrum, spanS, rangeDb } = this.#view;
    const heights = Float32Array.from(
      this.#history.since(this.#history.newest?.t - spanS),
      ({ spectra }) => spectra[spectrum]?.top_db - spectra[spectrum]?.background_db || 0,
    ).sort();
    const wanted = Math.max(SMALLEST_AUTO_RANGE_DB, heights[Math.floor(0.9 * heights.length)] ?? 0);
    const suits = wanted <= rangeDb && wanted > rangeDb - 1.5 * RANGE_STEP_DB;
    return suits ? rangeDb : RANGE_STEP_DB * Math.ceil(wanted / RANGE_STEP_DB);
  }

  /** Returns how far across each labelled bearing lies. */
  #labelAxes() {
    const { sector, spanS, rangeDb } = this.#view;
    const { clientWidth, clientHeight } = byId("waterfall-box");
    const across = ticks(sector.start, sector.start + sector.width, clientWidth / 52, [5, 10, 15, 30, 45, 90, 180]);
    const bearings = across.values.map((value) => [(value - sector.start) / sector.width, bearing(value, across.decimals)]);
    setAxis("bearing-axis", bearings);

    const ago = (seconds) => (spanS > 60 ? `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}` : `${seconds} s`);
    const times = ticks(0, spanS, clientHeight / 60, [2, 5, 10, 30, 60, 120, 300]).values.slice(1);
    setAxis("time-axis", times.map((seconds) => [seconds / spanS, `−${ago(seconds)}`]));
    setAxis("scale-axis", ticks(0, rangeDb, 8).values.map((db) => [1 - db / rangeDb, fixed(db)]));
    setAxis("trace-axis", [[HEADROOM, `${rangeDb} dB`], [1, "0"]]);
    return bearings.map(([fraction]) => fraction);
  }
}
