// The panels of words and figures beside the plots.

import { errorsOf, rms } from "./array.js";
import { blank } from "./canvas.js";
import { extent } from "./chart.js";
import { COLOUR } from "./colours.js";
import { byId, setRows, setText } from "./dom.js";
import { bearing, count, delay, duration, fixed, hertz, length, runs } from "./format.js";

const GOOD = ["calibrated", "receiving", "running"];
const DOUBTFUL = ["held", "nominal", "waiting", "starting", "compiling"];
const toneOf = (state) => (GOOD.includes(state) ? "good" : DOUBTFUL.includes(state) ? "warn" : "bad");
// Those of the alerts BogeGainLost and BogeValidationPoor.
const [MOST_LOSS_DB, MOST_VALIDATION] = [3, 3];
const warnIf = (bad, text) => ({ text, tone: bad ? "warn" : undefined });

export function showCalibration(geometry, truth, stage = {}) {
  setText("calibration-status", geometry.status, toneOf(geometry.status));
  setText("calibration-reason", geometry.reason ?? "", geometry.ambiguous ? "warn" : "plain");
  byId("calibration-reason").title = geometry.reason ?? "";
  const warnings = [
    geometry.ambiguous && !geometry.reason?.includes("mirror image") && "The mirror image fits as well.",
    geometry.rejected_references.length && `References that contradict the rest: ${runs(geometry.rejected_references)}.`,
  ];
  setText("calibration-warnings", warnings.filter(Boolean).join(" "));
  const errors = errorsOf(geometry, truth);
  // With no sound behind the shape there is no fit, and 0 % unexplained would look like a perfect one.
  const fitted = geometry.status === "calibrated" && stage.status === "calibrated";
  const { shape_gain_db: gain, shape_loss_db: loss } = geometry;
  const facts = [
    gain !== null && [`gain at ${hertz(geometry.gain_frequency_hz)} Hz`, `${fixed(gain, 1)} dB`],
    loss !== null && ["lost to error", warnIf(loss > MOST_LOSS_DB, `${fixed(loss, loss < 0.995 ? 2 : 1)} dB`)],
    ["sigma, rms", length(rms(geometry.sigma_m))],
    geometry.shape_sigma_m !== null && ["of the shape alone", length(geometry.shape_sigma_m)],
    errors && ["error, rms", { text: length(rms(errors)), tone: "note" }],
    fitted && ["unexplained", `${fixed(100 * stage.residual, 1)} %`],
    fitted && Number.isFinite(stage.validation) && ["validation", warnIf(stage.validation > MOST_VALIDATION, fixed(stage.validation, 1))],
    ...(geometry.status === "calibrated" ? soundFacts(geometry.sounds) : []),
    geometry.status === "held" && Number.isFinite(stage.age_s) && ["held for", duration(stage.age_s)],
  ];
  setRows("calibration-facts", facts.filter(Boolean));
}

/** One row for each kind of sound that the shape rests on, so that the panel holds still. */
function soundFacts(sounds) {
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

/** A strip for each kind of correction in use: a bar for each element, and their rms. */
export function showCorrections(geometry) {
  const kinds = [
    ["gains", geometry.channel_gains_db, (value) => `${fixed(value, 1)} dB`],
    ["phases", geometry.channel_phases_deg, (value) => `${fixed(value, value < 9.95 ? 1 : 0)}°`],
    ["delays", geometry.channel_delays_s, delay],
  ];
  setText("rms-key", kinds.some(([, values]) => values.some(Boolean)) ? "rms" : "");
  for (const [id, values, worded] of kinds) {
    byId(id).hidden = !values.some(Boolean);
    if (byId(id).hidden) continue;
    setText(`${id}-rms`, worded(rms(values)));
    const { pen, width, height } = blank(byId(id).querySelector("canvas"));
    const [cell, largest] = [width / values.length, extent(values.map(Math.abs))[1]];
    pen.fillStyle = COLOUR.well;
    pen.fillRect(0, 0, width, height);
    pen.fillStyle = COLOUR.quiet;
    values.forEach((value, element) => pen.fillRect(element * cell, height / 2, Math.max(cell, 1), (-value / largest) * (height / 2)));
  }
}

/** It has rows only for what has gone wrong. */
export function showService({ feed, stages }) {
  setText("feed-state", String(feed.state), toneOf(feed.state));
  setText("sample-rate", feed.sample_rate_hz ? `${count(feed.sample_rate_hz)} Hz` : "");
  const notable = Object.entries(stages).filter(([, stage]) => stage.state !== "running" || stage.restarts);
  const describe = ({ state, restarts }) => (restarts ? `${state}, restarted ${count(restarts)}×` : String(state));
  const facts = [
    feed.samples_lost && ["samples lost", warnIf(true, count(feed.samples_lost))],
    feed.frames_rejected && ["frames rejected", warnIf(true, count(feed.frames_rejected))],
    feed.last_rejection && ["last rejection", String(feed.last_rejection)],
    ...notable.map(([name, stage]) => [name, { text: describe(stage), tone: toneOf(stage.state) }]),
  ];
  setRows("service", facts.filter(Boolean));
}
