// What is drawn of contacts: their tracks on the waterfall, and the newest row's trace above it.

import { blank, fill, label, stroke } from "./canvas.js";
import { COLOUR, trackColour } from "./colours.js";
import { contactName, trackName } from "./format.js";

// Dots and not a line, which would hide a MUSIC peak that is only a pixel or two wide.
const DOT_SPACING_PX = 18;
const DOT_RADIUS_PX = 2.2;
const SHORTEST_BAR_PX = 1;
/** The share of the trace's height that is kept clear above the top of the range, for labels. */
export const HEADROOM = 0.26;

export function drawTracks(canvas, history, view) {
  const { pen, width, height } = blank(canvas);
  if (!view.showTracks) return;
  const newest = history.newest.t;
  const dotS = (DOT_SPACING_PX * view.spanS) / height;
  const lastDots = new Map();
  for (const row of history.since(newest - view.spanS - dotS)) {
    const dot = Math.floor(row.t / dotS);
    for (const peak of row.peaks) {
      const name = peak.track ?? `near ${Math.round(peak.bearing_deg)}`;
      const key = peak.ambiguous ? `${name} ${Math.round(peak.bearing_deg / 10)}` : name;
      if (lastDots.get(key) === dot) continue;
      lastDots.set(key, dot);
      drawDot(pen, width * view.sector.fractionOf(peak.bearing_deg), (height * (newest - row.t)) / view.spanS, peak);
    }
  }
}

function drawDot(pen, x, y, peak) {
  const colour = trackColour(peak.track);
  [pen.fillStyle, pen.strokeStyle] = peak.ambiguous ? [COLOUR.well, colour] : [colour, COLOUR.well];
  pen.beginPath();
  pen.arc(x, y, DOT_RADIUS_PX, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

export function drawTrace(canvas, row, view, gridFractions, trueBearings) {
  const { pen, width, height } = blank(canvas);
  const across = (bearingDeg) => width * view.sector.fractionOf(bearingDeg);
  for (const fraction of gridFractions) stroke(pen, [[fraction * width, 0], [fraction * width, height]], COLOUR.grid);
  for (const x of trueBearings.map(across)) stroke(pen, [[x, HEADROOM * height], [x, height]], COLOUR.truth, 1, [3, 3]);

  const levels = new Float32Array(width).fill(-Infinity);
  view.sector.raise(levels, row, view.spectrum);
  const share = (level) => Math.max(0, Math.min(1.05, level / view.rangeDb));
  const points = Array.from(levels, (level, x) => [x + 0.5, height * (1 - (1 - HEADROOM) * share(level))]);
  fill(pen, [[0, height], ...points, [width, height]], COLOUR.sigma);
  stroke(pen, points, COLOUR.estimate, 1.2);

  pen.font = `bold ${pen.font}`;
  const marks = row.peaks.map((peak) => ({ peak, x: across(peak.bearing_deg) })).filter(({ x }) => x <= width);
  for (const { peak, x } of marks) {
    const colour = trackColour(peak.track);
    fill(pen, [[x - 4, 14], [x + 4, 14], [x, 20]], colour);
    drawErrorBar(pen, x, 22.5, (width * peak.bearing_sigma_deg) / view.sector.width, colour);
    const reach = pen.measureText(contactName(peak)).width;
    const crowded = marks.some((other) => other.peak !== peak && Math.abs(other.x - x) < (other.peak.source ? reach : reach / 2 + 14));
    const name = crowded ? trackName(peak) : contactName(peak);
    const half = pen.measureText(name).width / 2 + 4;
    label(pen, name, Math.max(half, Math.min(width - half, x)), 8, colour);
  }
}

function drawErrorBar(pen, x, y, half, colour) {
  if (half < SHORTEST_BAR_PX) return;
  stroke(pen, [[x - half, y], [x + half, y]], colour);
  for (const end of [x - half, x + half]) stroke(pen, [[end, y - 2.5], [end, y + 2.5]], colour);
}
