// Polls the daemon. It asks again only after an answer, so a slow viewer just sees fewer updates.

import { showButtons } from "./commands.js";
import { $, duration, write } from "./dom.js";
import { showEstimates } from "./estimates.js";
import { showAlarms, showArchive, showPicture, showQueue, showState } from "./panels.js";
import { showPlots } from "./plots.js";

const POLL = 400;
const ARCHIVE_POLL = 10_000;
const PATIENCE = 10_000;
const STALE_SECONDS = 3;
const OLD_READINGS_SECONDS = 15; // the slowest sampling is every 10 s

const known = { edition: "", rows: [], queue: { items: [] }, versions: {}, archived: -Infinity };
let heard = null; // when the daemon last answered, and how old its readings were then
let askedAt = null;

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function refresh() {
  const query = new URLSearchParams({ edition: known.edition, rows: known.rows.length, queue: known.versions.queue });
  const live = await get(`api/live?${query}`);
  heard = { at: Date.now(), age: live.age, rig: live.rig, state: live.state?.state };
  const queueChanged = live.versions.queue !== known.versions.queue;
  const pictureChanged = live.versions.picture && live.versions.picture !== known.versions.picture;
  known.rows = known.rows.slice(0, live.trace.first).concat(live.trace.rows);
  known.edition = live.trace.edition;
  known.queue = live.queue ?? known.queue;
  known.versions.queue = live.versions.queue;
  show(live);
  if (pictureChanged) {
    showPicture(await get("api/picture"));
    known.versions.picture = live.versions.picture;
  }
  if (queueChanged || Date.now() - known.archived > ARCHIVE_POLL) {
    known.archived = Date.now();
    get("api/runs").then(showArchive, () => (known.archived = -Infinity));
  }
}

function show(live) {
  write("rig", live.rig);
  $("monitor-only").hidden = !live.monitor_only;
  document.body.classList.toggle("monitor-only", live.monitor_only);
  showState(live, known.queue);
  showButtons(live.state?.state, known.queue);
  showPlots(known.rows, live.trace.units, live.readings?.channels ?? {});
  showEstimates(live.estimate, live.result);
  showQueue(known.queue);
  showAlarms(live.alarms);
}

function showAge() {
  if (heard === null) return;
  const silence = (Date.now() - heard.at) / 1000;
  const age = heard.age === null ? null : heard.age + silence;
  // A background tab is seldom allowed to ask, so only a question left unanswered counts.
  const gone = askedAt !== null && (Date.now() - askedAt) / 1000 > STALE_SECONDS;
  const old = age > OLD_READINGS_SECONDS;
  document.body.classList.toggle("stale", gone);
  document.title = `${gone ? "STALE" : (heard.state ?? "starting")} · ${heard.rig}`;
  $("stale").hidden = !gone;
  write("stale", gone ? `Stale: the daemon has not answered since ${new Date(heard.at).toLocaleTimeString()}. The rig's state is unknown.` : "");
  $("age").dataset.tone = gone ? "fault" : old || age === null ? "warning" : "pass";
  write("age", age === null ? "no readings yet" : `${gone || old ? "data" : "live · data"} ${duration(age)} old`);
}

async function poll() {
  askedAt ??= Date.now();
  const before = heard;
  await refresh().catch((error) => console.warn(error));
  if (heard !== before) askedAt = null;
  showAge();
  setTimeout(poll, POLL);
}

setInterval(showAge, 500);
poll();
