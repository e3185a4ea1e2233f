// Sounds and desktop notifications, for whoever is in the room but not looking.

import { $, remembered, write } from "./dom.js";

const REPEAT = 10_000;
const TUNES = { urgent: [988, 740, 988, 740, 988, 740], asking: [660, 880], done: [523, 659, 784] };
const wanted = remembered("sound", false);
let audio = null;
let standing = null; // by key, the calls that have been made, and when

function play(tune) {
  for (const [index, frequency] of TUNES[tune].entries()) {
    const start = audio.currentTime + 0.2 * index;
    const [voice, volume] = [new OscillatorNode(audio, { frequency, type: "triangle" }), new GainNode(audio, { gain: 0 })];
    volume.gain.setTargetAtTime(tune === "urgent" ? 0.8 : 0.4, start, 0.005);
    volume.gain.setTargetAtTime(0, start + 0.13, 0.02);
    voice.connect(volume).connect(audio.destination);
    voice.start(start);
    voice.stop(start + 0.3);
  }
}

function notify(rig, { key, title, text, tune }) {
  try {
    if (Notification.permission === "granted") new Notification(`${rig}: ${title}`, { body: text, tag: key, requireInteraction: tune === "urgent" });
  } catch {
    // Some phones, and pages served without HTTPS, have no notifications. The sound remains.
  }
}

/** What needs a person now. A call is made when it first appears; an urgent one sounds again while it lasts. */
export function callFor(rig, calls) {
  const [before, now] = [standing, Date.now()];
  standing = new Map(calls.map(({ key }) => [key, before?.get(key) ?? now]));
  if (!wanted.get()) return;
  const fresh = calls.filter(({ key, tune }) => (before ? !before.has(key) : tune === "urgent"));
  const again = calls.filter(({ key, tune }) => tune === "urgent" && now - standing.get(key) > REPEAT);
  for (const { key } of again) standing.set(key, now);
  for (const call of fresh) notify(rig, call);
  const [loudest] = [...again, ...fresh];
  if (loudest && audible()) play(loudest.tune);
}

export function callsOf({ state, active, result, problems }, queue) {
  const alarms = (active?.alarms ?? []).map(({ severity, cause, message }) => ({
    key: `${severity} ${cause}`,
    title: severity === "critical" ? "the heater may be ON" : "safety trip",
    text: message,
    tune: "urgent",
  }));
  const waiting = state?.state === "waiting" && !state.detail?.startsWith("the changer");
  const finished = result && !queue.items.some(({ status }) => status === "pending" || status === "running");
  return [
    ...alarms,
    problems.length && { key: `links ${problems.length}`, title: "a link is down", text: problems.join("\n"), tune: "asking" },
    waiting && { key: `waiting ${state.detail}`, title: "waiting for you", text: state.detail, tune: "asking" },
    finished && { key: `done ${result.run}`, title: "the queue is done", text: `${result.specimen}: ${result.verdict ?? result.outcome}`, tune: "done" },
  ].filter(Boolean);
}

const audible = () => wanted.get() && audio?.state === "running";

function showSwitch() {
  write("sound", audible() ? "Sound on" : "Sound off");
  $("sound").setAttribute("aria-pressed", Boolean(audible()));
}

/** A browser lets a page sound only after a click or a key. */
async function wake() {
  if (wanted.get()) await (audio ??= new AudioContext()).resume();
  showSwitch();
}

$("sound").onclick = async () => {
  wanted.set(!audible());
  await wake();
  if (!audible()) return;
  play("asking");
  globalThis.Notification?.requestPermission();
};
for (const kind of ["click", "keydown"]) addEventListener(kind, ({ target }) => target !== $("sound") && wake());
