// The state, the thermal image and the alarms.

import { $, capital, clock, duration, element, fill, joined, moment, percent, row, small, tag, unitText, write } from "./dom.js";

const USUAL_PHASES = ["equilibrate", "heat", "acquire", "cool"];

export function showState({ state, readings, phases, trace, active, problems, running }, queue) {
  const name = state?.state ?? "starting";
  const last = phases.at(-1);
  write("state", name);
  $("state").dataset.tone = name;
  $("simulated").hidden = !state?.simulated;
  write("elapsed", running && trace.end !== null ? clock(trace.end) : "");
  const subject = state?.specimen && joined(state.specimen, state.method, state.position && `run ${state.position}`);
  const before = last?.specimen ? `The last run was ${last.specimen}` : "";
  const progress = readings?.state === name && readings.status !== state?.detail && readings.status;
  write("subject", joined(subject || before, progress));
  fill("notices", notices(name, state?.detail, queue, active?.alarms ?? [], problems), (lines) =>
    lines.map(([tone, text]) => element("p", { tone, className: "notice" }, text)),
  );
  fill("phases", timeline(phases, trace.end, running), (spans) => spans.map(phase));
}

function notices(state, detail, queue, active, problems) {
  const critical = active.filter(({ severity }) => severity === "critical");
  const heat = critical.length ? "" : "The heat is off. ";
  const trip = queue.held?.replace(/^\w+: /, "");
  return [
    ...critical.map(({ since, message }) => ["critical", `Since ${moment(since)}: ${message}`]),
    detail && !queue.held?.endsWith(detail) && [state, capital(detail)],
    queue.held && ["trip", `${heat}Safety trip: ${trip}. The queue waits until this is acknowledged.`],
    queue.paused && state !== "paused" && ["paused", "The queue is paused."],
    ...problems.map((problem) => ["warning", capital(problem)]),
  ].filter(Boolean);
}

function timeline(phases, end, running) {
  const changes = phases.filter(({ state }, index) => state !== phases[index - 1]?.state);
  const spans = changes.map(({ state, elapsed }, index) => {
    const until = changes[index + 1]?.elapsed ?? end ?? elapsed;
    return { state, seconds: Math.max(0, until - elapsed) };
  });
  const reached = Math.max(...spans.map(({ state }) => USUAL_PHASES.indexOf(state)), -1);
  const ahead = running && spans.at(-1)?.state !== "fault" ? USUAL_PHASES.slice(reached + 1) : [];
  const total = spans.reduce((sum, { seconds }) => sum + seconds, 1);
  return [
    ...spans.map(({ state, seconds }) => ({ state, share: (seconds + 1) / total, lasted: duration(seconds) })),
    ...ahead.map((state) => ({ state, share: 0.15 })),
  ].filter(({ state }) => state !== "idle");
}

function phase({ state, share, lasted }) {
  const properties = { tone: state, className: lasted ? "" : "ahead", style: { flexGrow: 100 * share } };
  return element("li", properties, state, " ", lasted && small(lasted));
}

export function showPicture({ png, low, high, unit, palette, region }) {
  const [left, top, width, height] = region.map(percent);
  const label = (value) => (low === null ? "–" : `${value.toFixed(unit === "degC" ? 1 : 0)} ${unitText(unit)}`);
  $("picture-card").hidden = false;
  $("picture").src = `data:image/png;base64,${png}`;
  Object.assign($("region").style, { left, top, width, height });
  $("palette").style.background = `linear-gradient(to right, ${palette.join()})`;
  write("low", label(low));
  write("middle", label((low + high) / 2));
  write("high", label(high));
}

export function showAlarms(alarms) {
  fill("alarms", alarms, () =>
    alarms.map(({ time, alarm }) => row(alarm.message, joined(moment(time), alarm.cause), tag(alarm.severity))),
  );
}
