// The contacts and the sounds, each cut to the room that it has.

import { trackColour } from "./colours.js";
import { roomIn, setRows } from "./dom.js";
import { angleError, bearing, fixed, hertz, trackName, whereabouts } from "./format.js";

// The geometry, the rows and the status report a drifting line at slightly different moments.
const SAME_LINE_HZ = 1;
const CALIBRATING = { text: "calibrating", tone: "good" };

const named = (peak) => ({ text: trackName(peak) || "–", colour: trackColour(peak.track) });
const note = (text, span) => [{ text, tone: "quiet", span, clipped: true }];

export function showContacts(history) {
  const [room, all] = [roomIn("contacts"), history.newest.peaks];
  const rowsOf = (peak, detail) => {
    const cells = [
      named(peak),
      bearing(peak.bearing_deg),
      { text: angleError(peak.bearing_sigma_deg), tone: "quiet" },
      fixed(history.bearingRate(peak), 1),
      fixed(peak.level_db),
      fixed(peak.snr_db),
      { text: peak.kinds.map((kind) => kind[0].toUpperCase()).join(""), tone: "quiet" },
    ];
    const text = [peak.source, ...whereabouts(peak)].filter(Boolean).join(" · ");
    return text && detail(peak) ? [cells, note(text, cells.length)] : [cells];
  };
  // Short of room, second lines go first, those without a name before the others. Then the weakest contacts do.
  const shown = all.length > room ? all.slice(0, room - 1) : all;
  // By track and not by level, so that each keeps its place.
  const peaks = shown.toSorted((a, b) => (a.track ?? Infinity) - (b.track ?? Infinity));
  const more = shown === all ? [] : [note(`and ${all.length - shown.length} weaker`, 7)];
  const rows = [() => true, (peak) => peak.source, () => false]
    .map((detail) => [...peaks.flatMap((peak) => rowsOf(peak, detail)), ...more])
    .find((each) => each.length <= room);
  setRows("contacts", rows.length ? rows : [[{ text: "none", tone: "quiet" }]]);
}

export function showSounds({ lines, broadband = [] }, geometry, peaks) {
  const used = geometry?.status === "calibrated" ? geometry : { tones_hz: [], sounds: [] };
  const [taken, left] = [true, false].map((wanted) => lines.filter((line) => line.used === wanted));
  const rows = [...lineRows(taken, used, peaks), ...broadbandRows(broadband, used, peaks), ...lineRows(left, used, peaks)];
  const room = roomIn("sounds");
  if (rows.length > room) rows.splice(room - 1, Infinity, note(`and ${rows.length - room + 1} more`, 4));
  setRows("sounds", rows.length ? rows : [[{ text: "none heard", tone: "quiet" }]]);
}

const tracksOf = (peaks) => (peaks.length === 1 ? named(peaks[0]) : peaks.length > 2 ? "many" : peaks.map(trackName).join(" "));
const best = (sounds) => fixed(Math.max(...sounds.map((sound) => sound.snr_db)));

/** One row for the lines that share a use and a contact. */
function lineRows(lines, used, peaks) {
  const has = ({ tones_hz }, line) => tones_hz.some((hz) => Math.abs(hz - line.frequency_hz) < SAME_LINE_HZ);
  const useOf = (line) => {
    if (line.hum || line.strum) return { text: line.hum ? "hum" : "strum", tone: "warn" };
    if (!line.used) return { text: "spare", tone: "quiet" };
    return has(used, line) ? CALIBRATING : "heard";
  };
  const groups = new Map();
  for (const line of lines.toSorted((a, b) => a.hum - b.hum || a.frequency_hz - b.frequency_hz)) {
    const cells = [useOf(line), tracksOf(line.used ? peaks.filter((peak) => has(peak, line)) : [])];
    const key = JSON.stringify(cells);
    groups.set(key, [cells, [...(groups.get(key)?.[1] ?? []), line]]);
  }
  return [...groups.values()].map(([cells, alike]) => {
    const text = alike.length > 1 ? alike.map((line) => hertz(line.frequency_hz)).join(", ") : fixed(alike[0].frequency_hz, 1);
    return [...cells, { text, clipped: true }, best(alike)];
  });
}

/** One row for the bands, and one for the transients. */
function broadbandRows(sounds, used, peaks) {
  return ["band", "transient"].flatMap((kind) => {
    const alike = sounds.filter((sound) => sound.kind === kind);
    if (!alike.length) return [];
    const edges = alike.flatMap((sound) => sound.band_hz);
    const text = `${hertz(Math.min(...edges))}–${hertz(Math.max(...edges))} ${kind[0].toUpperCase()}`;
    const use = used.sounds.some((sound) => sound.kind === kind) ? CALIBRATING : "heard";
    return [[use, tracksOf(peaks.filter((peak) => peak.kinds.includes(kind))), { text, clipped: true }, best(alike)]];
  });
}
