// Polls the daemon. It asks again only after an answer, so a slow viewer just sees fewer updates.

import { callFor, callsOf } from "./attention.js";
import { showFrame } from "./camera.js";
import { showButtons } from "./commands.js";
import { $, ask, duration, write } from "./dom.js";
import { showEstimates } from "./estimates.js";
import { showAlarms, showPicture, showState } from "./panels.js";
import { openPast, showLatest } from "./past.js";
import { showPlots } from "./plots.js";
import { showQueue, showTimeLeft } from "./queue.js";
import { openForm, showQueueInForm } from "./specimen.js";

const POLL = 400;
const LATEST_POLL = 15_000;
const REPORT_POLL = 1500; // while a result's report is being written
const PATIENCE = 10_000;
const STALE_SECONDS = 3;
const LOST_SECONDS = 15;
const OLD_READINGS_SECONDS = 15; // the slowest sampling is every 10 s
const VIEWS = { live: () => {}, next: openForm, camera: () => {}, past: openPast };

const known = { edition: "", rows: [], queue: { items: [] }, versions: {}, latest: [], listedAt: -Infinity, calls: [] };
let heard = null; // when the daemon last answered, and how old its readings were then
let askedAt = null;

async function get(path) {
  const answer = await ask(path, undefined, PATIENCE);
  if (answer.reason) throw new Error(answer.reason);
  return answer;
}

async function refresh() {
  const query = new URLSearchParams({ edition: known.edition, rows: known.rows.length, queue: known.versions.queue });
  const live = await get(`api/live?${query}`);
  heard = { at: Date.now(), age: live.age, rig: live.rig, state: live.state?.state };
  if (live.versions.queue !== known.versions.queue) known.listedAt = -Infinity;
  known.rows = known.rows.slice(0, live.trace.first).concat(live.trace.rows);
  known.edition = live.trace.edition;
  known.queue = live.queue ?? known.queue;
  known.versions.queue = live.versions.queue;
  show(live);
  const { view } = document.body.dataset;
  if (view === "live") refreshLatest(live.result);
  if (live.versions.picture && live.versions.picture !== known.versions[view]) {
    if (view === "live") showPicture(await get("api/picture"));
    if (view === "camera") showFrame(await get("api/frame"), live.camera);
    known.versions[view] = live.versions.picture;
  }
}

async function refreshLatest(result) {
  const unreported = result && !known.latest.some(({ id, report }) => id === result.run && report);
  if (Date.now() - known.listedAt < (unreported ? REPORT_POLL : LATEST_POLL)) return;
  known.listedAt = Infinity; // one question at a time
  known.latest = (await ask("api/runs?limit=5&campaigns=0")).runs ?? known.latest;
  known.listedAt = Math.min(known.listedAt, Date.now());
  showLatest(known.latest);
}

function show(live) {
  write("rig", live.rig);
  $("monitor-only").hidden = !live.monitor_only;
  $("camera-tab").hidden = !live.camera;
  document.body.classList.toggle("monitor-only", live.monitor_only);
  showState(live, known.queue);
  showButtons(live, known.queue);
  showTimeLeft(known.queue, live.running && !known.queue.held ? live.trace.end : null, live.state?.simulated);
  showQueueInForm(known.queue);
  known.calls = callsOf(live, known.queue);
  if (document.body.dataset.view !== "live") return;
  showPlots(known.rows, live.trace.units, live.readings?.channels ?? {}, live.colours);
  showEstimates(live, known.queue, known.latest);
  showQueue(known.queue, known.latest);
  showAlarms(live.alarms);
}

function openView() {
  const wanted = location.hash.slice(1);
  const view = (document.body.dataset.view = Object.hasOwn(VIEWS, wanted) ? wanted : "live");
  for (const part of document.querySelectorAll("main [data-view]")) part.hidden = part.dataset.view !== view;
  for (const tab of document.querySelectorAll("nav a")) tab.ariaCurrent = tab.hash === `#${view}` ? "page" : null;
  scrollTo(0, 0);
  VIEWS[view]();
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
  const lost = { key: "lost", title: "no answer", text: "The daemon does not answer, so the rig's state is unknown.", tune: "urgent" };
  callFor(heard.rig, gone && silence > LOST_SECONDS ? [lost, ...known.calls] : known.calls);
}

async function poll() {
  askedAt ??= Date.now();
  const before = heard;
  await refresh().catch((error) => console.warn(error));
  if (heard !== before) askedAt = null;
  showAge();
  setTimeout(poll, POLL);
}

addEventListener("hashchange", openView);
openView();
setInterval(showAge, 500);
poll();
