// The panels of words and figures beside the plots.

import { errorsOf, rms } from "./array.js";
import { blank } from "./canvas.js";
import { COLOUR, trackColour } from "./colours.js";
import { byId, setRows, setText } from "./dom.js";
import { angleError, bearing, count, duration, fixed, length, runs, trackName, whereabouts } from "./format.js";

const GOOD = ["calibrated", "receiving", "running"];
const DOUBTFUL = ["held", "nominal", "waiting", "starting", "compiling"];
const toneOf = (state) => (GOOD.includes(state) ? "good" : DOUBTFUL.includes(state) ? "warn" : "bad");
const none = (text) => [[{ text, tone: "quiet" }]];
// The geometry, the rows and the status report a drifting line at slightly different moments.
const SAME_LINE_HZ = 1;
const named = (peak) => ({ text: trackName(peak) || "–", colour: trackColour(peak.track) });

export function showCalibration(geometry, truth, stage = {}) {
  setText("calibration-status", geometry.status, toneOf(geometry.status));
  setText("calibration-reason", geometry.reason ?? "");
  const warnings = [
    geometry.ambiguous && "The mirror image fits as well.",
    geometry.rejected_references.length && `References that contradict the rest: ${runs(geometry.rejected_references)}.`,
  ];
  setText("calibration-warnings", warnings.filter(Boolean).join(" "));
  const errors = errorsOf(geometry, truth);
  // With no sound behind the shape there is no fit, and 0 % unexplained would look like a perfect one.
  const fitted = geometry.status === "calibrated" && stage.status === "calibrated";
  const facts = [
    ["sigma, rms", length(rms(geometry.sigma_m))],
    geometry.shape_sigma_m !== null && ["of the shape alone", length(geometry.shape_sigma_m)],
    errors && ["error, rms", { text: length(rms(errors)), tone: "note" }],
    fitted && ["unexplained", `${fixed(100 * stage.residual, 1)} %`],
    fitted && ["sources", count(stage.sources)],
    ...(geometry.status === "calibrated" ? soundFacts(geometry.sounds) : []),
    geometry.status === "held" && Number.isFinite(stage.age_s) && ["held for", duration(stage.age_s)],
    ["version", count(geometry.version)],
  ];
  setRows("calibration-facts", facts.filter(Boolean));
}

/** One row for each kind of sound that the shape rests on, so that the panel holds still. */
function soundFacts(sounds) {
  const hertz = (value) => fixed(value, value < 10 ? 1 : 0);
  return ["line", "band", "transient"].flatMap((kind) => {
    const alike = sounds.filter((sound) => sound.kind === kind);
    if (!alike.length) return [];
    const low = hertz(Math.min(...alike.map((sound) => sound.frequency_hz ?? sound.low_hz)));
    const high = hertz(Math.max(...alike.map((sound) => sound.frequency_hz ?? sound.high_hz)));
    const bearings = [...new Map(alike.map((sound) => [sound.source, bearing(sound.bearing_deg, 0)])).values()];
    const from = bearings.length > 1 ? `${bearings.length} sources` : bearings[0];
    // A line with two sources is listed twice.
    const number = kind === "line" ? new Set(alike.map((sound) => sound.frequency_hz)).size : alike.length;
    const name = `${number} ${kind}${number > 1 ? "s" : ""}`;
    return [[name, `${low === high ? low : `${low}–${high}`} Hz, ${from}`]];
  });
}

export function showContacts(history) {
  // By track and not by level, so that each keeps its place.
  const peaks = history.newest.peaks.toSorted((a, b) => (a.track ?? Infinity) - (b.track ?? Infinity));
  const figures = (peak) => [
    named(peak),
    bearing(peak.bearing_deg),
    { text: angleError(peak.bearing_sigma_deg), tone: "quiet" },
    fixed(history.bearingRate(peak), 1),
    fixed(peak.level_db),
    fixed(peak.snr_db),
    { text: peak.kinds.map((kind) => kind[0].toUpperCase()).join(""), tone: "quiet" },
  ];
  const rows = peaks.flatMap((peak) => {
    const [cells, text] = [figures(peak), [peak.source, ...whereabouts(peak)].filter(Boolean).join(" · ")];
    return text ? [cells, [{ text, tone: "quiet", span: cells.length }]] : [cells];
  });
  setRows("contacts", rows.length ? rows : none("none"));
}

export function showLines(lines, geometry, peaks) {
  const has = ({ tones_hz }, line) => tones_hz.some((hz) => Math.abs(hz - line.frequency_hz) < SAME_LINE_HZ);
  const use = (line) => {
    if (line.hum) return { text: "hum, ignored", tone: "warn" };
    if (line.strum) return { text: "strum, ignored", tone: "warn" };
    if (!line.used) return { text: "spare", tone: "quiet" };
    return geometry?.status === "calibrated" && has(geometry, line) ? { text: "calibrating", tone: "good" } : "heard";
  };
  const tracks = (line) => {
    const sources = line.used ? peaks.filter((peak) => has(peak, line)) : [];
    return sources.length === 1 ? named(sources[0]) : sources.map(trackName).join(" ");
  };
  const rows = lines
    .toSorted((a, b) => b.used - a.used || a.hum - b.hum || a.frequency_hz - b.frequency_hz)
    .map((line) => [use(line), tracks(line), fixed(line.frequency_hz, 1), fixed(line.snr_db)]);
  setRows("lines", rows.length ? rows : none("none heard"));
}

export function showChannels(channels, elements) {
  const states = new Map(channels.map(({ element, state }) => [element, state]));
  // A reversed channel is flipped and still used.
  const tone = (state) => ({ excluded: "quiet", reversed: "warn" })[state] ?? "bad";
  setText("channel-summary", `${count(elements - states.size)} of ${count(elements)} healthy`);

  const sorted = [...states.keys()].sort((a, b) => a - b);
  const having = (state) => {
    const found = sorted.filter((element) => states.get(element) === state);
    // A bare number would be read as how many there are.
    return `${found.length > 1 ? "elements" : "element"} ${runs(found)}`;
  };
  setRows("channels", [...new Set(states.values())].sort().map((state) => [state, { text: having(state), tone: tone(state) }]));

  const { pen, width, height } = blank(byId("channel-strip"));
  const cell = width / elements;
  Object.assign(pen, { fillStyle: COLOUR.good, globalAlpha: 0.3 });
  pen.fillRect(0, 0, width, height);
  pen.globalAlpha = 1;
  for (const [element, state] of states) {
    pen.fillStyle = COLOUR[tone(state)];
    pen.fillRect(Math.min(element * cell, width - 2), 0, Math.max(cell, 2), height);
  }
}

export function showService({ feed, stages }) {
  setText("feed-state", String(feed.state), toneOf(feed.state));
  const trouble = (value) => ({ text: count(value), tone: value ? "warn" : undefined });
  const notable = Object.entries(stages).filter(([, stage]) => stage.state !== "running" || stage.restarts);
  const describe = ({ state, restarts }) => (restarts ? `${state}, restarted ${count(restarts)}×` : String(state));
  const facts = [
    feed.sample_rate_hz && ["sample rate", `${count(feed.sample_rate_hz)} Hz`],
    ["samples lost", trouble(feed.samples_lost)],
    ["frames rejected", trouble(feed.frames_rejected)],
    feed.last_rejection && ["last rejection", String(feed.last_rejection)],
    ...notable.map(([name, stage]) => [name, { text: describe(stage), tone: toneOf(stage.state) }]),
    !notable.length && ["stages", "all running"],
  ];
  setRows("service", facts.filter(Boolean));
}
