// The recent rows, oldest first. A row stands for the time from its `from` to its `t`.

import { turn } from "./format.js";

// Rows further apart than this have a gap between them, which is left blank.
const LONGEST_ROW_S = 1;
const USUAL_ROW_S = 0.2;
const RATE_WINDOW_S = 10;
// From one row to the next, this is 25° a second.
const FLIP_DEG = 5;

export class History {
  rows = [];
  /** Changes whenever rows that may have been drawn are replaced. */
  revision = 0;
  /** The server's own limits, from its greeting. */
  limits;
  #bytes = 0;

  get newest() {
    return this.rows.at(-1);
  }

  add(row, bytes) {
    // After a reconnection the server starts again from its oldest row.
    while (this.newest?.t >= row.t) {
      this.#bytes -= this.rows.pop().bytes;
      this.revision++;
    }
    for (const spectrum of Object.values(row.spectra)) spectrum.depths = decoded(spectrum.depths);
    const from = row.t - this.newest?.t <= LONGEST_ROW_S ? this.newest.t : row.t - USUAL_ROW_S;
    this.rows.push({ ...row, from, bytes });
    this.#bytes += bytes;
    while (this.rows.length > 1 && this.#overfull()) this.#bytes -= this.rows.shift().bytes;
  }

  /** The rows that end after time `t`. */
  since(t) {
    return this.rows.slice(this.rows.findLastIndex((row) => row.t <= t) + 1);
  }

  at(t) {
    const row = this.rows.find((candidate) => candidate.t >= t);
    return row?.from <= t ? row : undefined;
  }

  /** How fast a peak of the newest row is turning clockwise, in degrees a minute, or NaN. */
  bearingRate(peak) {
    if (peak.track === null) return NaN;
    let [oldest, turned, elapsed] = [peak, 0, 0];
    for (const row of this.since(this.newest.t - RATE_WINDOW_S).reverse()) {
      const earlier = row.peaks.find(({ track, ambiguous }) => track === peak.track && ambiguous === peak.ambiguous);
      if (!earlier) continue;
      // An ambiguous bearing may have been the mirror image, which would read as a violent turn.
      const step = turn(oldest.bearing_deg, earlier.bearing_deg);
      if (peak.ambiguous && Math.abs(step) > FLIP_DEG) break;
      [oldest, turned, elapsed] = [earlier, turned + step, this.newest.t - row.t];
    }
    return elapsed > RATE_WINDOW_S / 3 ? (60 * turned) / elapsed : NaN;
  }

  #overfull() {
    const { history_s, history_rows, history_bytes } = this.limits;
    return this.rows.length > history_rows || this.#bytes > history_bytes || this.rows[0].t < this.newest.t - history_s;
  }
}

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}
