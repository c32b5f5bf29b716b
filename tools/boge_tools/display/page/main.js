// Joins the connection to the views. Drawing waits for a frame, so a hidden page draws nothing.

import { drawArray } from "./array.js";
import { byId, setText } from "./dom.js";
import { clock } from "./format.js";
import { Freshness } from "./freshness.js";
import { History } from "./history.js";
import { connect } from "./link.js";
import { showContacts, showSounds } from "./lists.js";
import { showCalibration, showChannels, showCorrections, showService } from "./panels.js";
import { Record } from "./record.js";

// The array and the figures change several times a second, faster than anyone reads them.
const PANEL_PERIOD_MS = 500;

const history = new History();
const freshness = new Freshness();
let newest = {};
let title = "";

/** A function that has `draw` called at the next frame, once however often it is asked. */
function deferred(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

const redrawRecord = deferred(() => record.draw(newest.truth?.bearings_deg ?? []));
const record = new Record(history, redrawRecord);

const redrawPanels = deferred(() => {
  const { geometry, status, truth } = newest;
  const signal = status?.stages.subspace;
  const peaks = history.newest?.peaks ?? [];
  setText("clock", clock(Date.now() / 1000));
  byId("simulated").hidden = byId("truth-key").hidden = !truth;
  if (status) showService(status);
  if (geometry) {
    drawArray(geometry, truth, peaks);
    showCalibration(geometry, truth, status?.stages.calibration);
    showCorrections(geometry);
    if (signal?.channels && history.newest) showChannels(signal.channels, geometry.positions_m.length);
  }
  // Last, since they have the room that the others leave.
  if (history.newest) showContacts(history);
  if (signal?.lines) showSounds(signal, geometry, peaks);
});

function receive(message, size) {
  if (message.topic === "hello") {
    history.limits = message;
    title = message.title;
    newest = {};
    setText("title", title);
  } else if (message.topic === "bearings") {
    history.add(message, size);
    redrawRecord();
  } else if (message.topic === "pulse") {
    freshness.pulse(message.ages_s);
  } else {
    newest[message.topic] = message;
  }
}

function tick() {
  const liveness = freshness.show(newest.status, Boolean(history.newest));
  const tab = `${liveness === "live" ? "" : `${liveness.toUpperCase()} · `}${title} · boge`;
  if (document.title !== tab) document.title = tab;
  redrawPanels();
}

new ResizeObserver(() => {
  redrawRecord();
  redrawPanels();
}).observe(byId("waterfall-box"));
document.addEventListener("visibilitychange", tick);
setInterval(tick, PANEL_PERIOD_MS);
connect(receive, () => freshness.lose());
