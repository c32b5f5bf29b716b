// Numbers as an operator reads them. A missing number is a dash.

export const wrap = (degrees) => ((degrees % 360) + 360) % 360;

/** `first - second` the short way round, in [-180, 180). */
export const turn = (first, second) => wrap(first - second + 180) - 180;

export function fixed(value, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) > 0 ? `−${digits}` : digits;
}

export function bearing(degrees, decimals = 1) {
  // Rounded before it is wrapped, so that 359.97 reads 000.0 and not 360.0.
  const digits = wrap(Number(degrees.toFixed(decimals))).toFixed(decimals);
  return `${digits.padStart(decimals ? 4 + decimals : 3, "0")}°`;
}

export function length(metres) {
  if (!Number.isFinite(metres)) return "unknown";
  if (metres < 0.01) return `${fixed(metres * 1000, 1)} mm`;
  return metres < 1 ? `${fixed(metres * 100, 1)} cm` : `${fixed(metres, 1)} m`;
}

export const hertz = (value) => fixed(value, value < 10 ? 1 : 0);

export const delay = (seconds) => (seconds < 995e-6 ? `${fixed(seconds * 1e6, seconds < 1e-5 ? 1 : 0)} µs` : `${fixed(seconds * 1e3, 1)} ms`);

export function duration(seconds) {
  if (seconds < 120) return `${fixed(seconds)} s`;
  return seconds < 7200 ? `${fixed(seconds / 60)} min` : `${fixed(seconds / 3600, 1)} h`;
}

export const clock = (unixS) => `${new Date(unixS * 1000).toISOString().slice(11, 19)} UTC`;

export const count = (value) => (Number.isFinite(value) ? value.toLocaleString("en") : "–");

export const trackName = (peak) => `${peak.track === null ? "" : `T${peak.track}`}${peak.ambiguous ? "?" : ""}`;

/** A track, and as much of a known source's name as a label on a plot has room for. */
export function contactName(peak, most = 14) {
  const letters = [...(peak.source ?? "")];
  const name = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
  return `${trackName(peak)} ${name}`.trim();
}

/** An angle's error, to one figure where it is small. */
export const angleError = (degrees) => fixed(degrees, degrees < 0.095 ? 2 : degrees < 9.5 ? 1 : 0);

/** A contact's range and elevation, as far as they are known. A level one has no elevation. */
export function whereabouts({ range_m, elevation_deg }) {
  const range = range_m >= 995 ? `${fixed(range_m / 1000, 1)} km` : `${Number(range_m?.toPrecision(2))} m`;
  const elevation = `${fixed(Math.abs(elevation_deg))}° ${elevation_deg < 0 ? "down" : "up"}`;
  return [range_m !== null && range, Math.abs(elevation_deg) >= 0.5 && elevation].filter(Boolean);
}

/** Sorted whole numbers as "3, 17–19", cut short after `most` runs. */
export function runs(numbers, most = 12) {
  const found = [];
  for (const number of numbers) {
    if (found.at(-1)?.[1] === number - 1) found.at(-1)[1] = number;
    else found.push([number, number]);
  }
  const shown = found.slice(0, most).map(([from, to]) => (from === to ? from : `${from}–${to}`));
  return shown.join(", ") + (found.length > most ? `, … (${numbers.length} in all)` : "");
}
