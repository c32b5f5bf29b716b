// The array in plan and from the side, and element by element: sideways, in depth and in uncertainty.

import { fill, label, stroke } from "./canvas.js";
import { Chart, extent, padded } from "./chart.js";
import { COLOUR, trackColour } from "./colours.js";
import { byId, setText } from "./dom.js";
import { bearing, contactName, count, fixed } from "./format.js";

const LEAST_SIGMA_M = 0.001;
// An array whose height is within this share of its length is level.
const LEVEL = 0.02;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
const byElement = (values) => values.map((value, element) => [element, value]);

/** The rms of values, of which null means unbounded. */
export const rms = (values) => Math.sqrt(mean(values.map((value) => (value ?? Infinity) ** 2)));

/** Each element's distance from its simulated true position, or undefined without a truth. */
export function errorsOf(geometry, truth) {
  if (truth?.positions_m.length !== geometry.positions_m.length) return undefined;
  return geometry.positions_m.map((position, i) => distance(position, truth.positions_m[i]));
}

export function drawArray(geometry, truth, peaks) {
  const positions = geometry.positions_m;
  const cableM = positions.slice(1).reduce((sum, position, i) => sum + distance(position, positions[i]), 0);
  const errors = errorsOf(geometry, truth);
  const shape = {
    geometry,
    // An element cannot be further from where it is drawn than the cable is long.
    sigmas: geometry.sigma_m.map((sigma) => Math.min(sigma ?? Infinity, cableM)),
    truePositions: errors && truth.positions_m,
    leastSpan: cableM / 200 || 1,
  };
  setText("array-summary", `${count(positions.length)} elements, ${fixed(cableM, cableM < 100 ? 1 : 0)} m, version ${count(geometry.version)}`);
  setText("error-caption", errors ? "Sigma, and the error against the truth (m)" : "Sigma (m)");
  const [lowest, highest] = extent(positions.map((position) => position[2]));
  const level = highest - lowest <= LEVEL * cableM;
  const upright = highest - lowest > cableM / 2;
  [byId("side-view").hidden, byId("depth-view").hidden] = [level, !level];
  byId("side-view").classList.toggle("tall", upright);
  drawPlan(shape, peaks);
  if (level) drawProfile("depth", shape, (position) => -position[2], (range) => range.reverse());
  else drawSide(shape, upright);
  drawProfile("across", shape, leftOfChord(positions), (range) => range);
  drawSigma(shape, errors);
}

function drawPlan({ geometry, sigmas, truePositions, leastSpan }, peaks) {
  const positions = geometry.positions_m;
  const all = [...positions, ...(truePositions ?? [])];
  const [east, north] = [0, 1].map((axis) => padded(extent(all.map((position) => position[axis])), leastSpan));
  const chart = new Chart(byId("plan"), east, north, { equal: true });
  const { pen } = chart;
  chart.drawSigmas(positions, sigmas);
  const centroid = chart.pixel([0, 1].map((axis) => mean(positions.map((position) => position[axis]))));
  for (const peak of peaks) drawBearing(chart, centroid, peak);
  chart.drawCable(positions, geometry);
  if (truePositions) chart.drawTruth(truePositions);
  for (const element of [0, positions.length - 1]) {
    const [x, y] = chart.pixel(positions[element]);
    label(pen, String(element), x, y + (y + 12 < chart.height ? 11 : -11), COLOUR.quiet);
  }
}

/** Depth against the level distance from the first element towards the last. */
function drawSide({ geometry, sigmas, truePositions, leastSpan }, toScale) {
  const [first, last] = [geometry.positions_m[0], geometry.positions_m.at(-1)];
  const angle = Math.atan2(last[0] - first[0], last[1] - first[1]);
  const seen = ([x, y, z]) => [(x - first[0]) * Math.sin(angle) + (y - first[1]) * Math.cos(angle), -z];
  const [points, truePoints] = [geometry.positions_m.map(seen), truePositions?.map(seen) ?? []];
  const [along, down] = [0, 1].map((axis) => padded(extent([...points, ...truePoints].map((point) => point[axis])), leastSpan));
  setText("side-caption", `Side view: depth against distance towards ${bearing((angle * 180) / Math.PI, 0)} (m)`);
  const chart = new Chart(byId("side"), along, down.reverse(), { equal: toScale });
  chart.drawSigmas(points, sigmas);
  chart.drawCable(points, geometry);
  chart.drawTruth(truePoints);
}

/** A ray, in a wedge of one sigma each way. */
function drawBearing({ pen, left, width, height }, [x, y], peak) {
  const reach = 0.4 * Math.min(width, height);
  const angle = (peak.bearing_deg * Math.PI) / 180;
  const out = (pixels) => [x + pixels * Math.sin(angle), y - pixels * Math.cos(angle)];
  const spread = (Math.min(peak.bearing_sigma_deg ?? 0, 180) * Math.PI) / 180;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, reach, angle - Math.PI / 2 - spread, angle - Math.PI / 2 + spread);
  pen.fillStyle = `${trackColour(peak.track)}28`;
  pen.fill();
  stroke(pen, [[x, y], out(reach)], trackColour(peak.track), 1, peak.ambiguous ? [2, 3] : []);
  const [name, [across, down]] = [contactName(peak), out(reach + 9)];
  const half = pen.measureText(name).width / 2 + 3;
  label(pen, name, Math.max(left + half, Math.min(left + width - half, across)), down, trackColour(peak.track));
}

/** How far a position lies to the left, looking from the first element to the last. */
function leftOfChord(positions) {
  const [first, last] = [positions[0], positions.at(-1)];
  const angle = Math.atan2(last[1] - first[1], last[0] - first[0]);
  return ([x, y]) => (y - first[1]) * Math.cos(angle) - (x - first[0]) * Math.sin(angle);
}

function elementChart(id, elements, yRange, options) {
  return new Chart(byId(id), [-0.02 * elements, 1.02 * elements - 1], yRange, options);
}

function drawProfile(id, { geometry, sigmas, truePositions, leastSpan }, measure, orient) {
  const values = geometry.positions_m.map(measure);
  const trueValues = truePositions?.map(measure) ?? [];
  const [lower, upper] = [-1, 1].map((side) => values.map((value, i) => value + side * sigmas[i]));
  const chart = elementChart(id, values.length, orient(padded(extent([...lower, ...upper, ...trueValues]), leastSpan)));
  fill(chart.pen, [...byElement(lower), ...byElement(upper).reverse()].map(chart.pixel), COLOUR.sigma);
  chart.drawCable(byElement(values), geometry);
  chart.drawTruth(byElement(trueValues));
}

/** On a log scale, or one loose end would flatten all the rest. */
function drawSigma({ sigmas }, errors = []) {
  const decade = (metres) => Math.log10(Math.max(metres, LEAST_SIGMA_M));
  const [levels, errorLevels] = [sigmas.map(decade), errors.map(decade)];
  const bottom = Math.floor(extent(levels)[0]);
  const top = Math.max(bottom + 1, Math.ceil(extent([...levels, ...errorLevels])[1]));
  const chart = elementChart("error", sigmas.length, [bottom, top], { decades: true });
  fill(chart.pen, [[0, bottom], ...byElement(levels), [sigmas.length - 1, bottom]].map(chart.pixel), COLOUR.sigma);
  stroke(chart.pen, byElement(levels).map(chart.pixel), COLOUR.estimate);
  chart.drawTruth(byElement(errorLevels));
}
