// The state, the thermal image and the lists.

import { send } from "./commands.js";
import { $, clock, duration, element, fill, joined, moment, percent, small, tag, unitText, withMargin, write } from "./dom.js";
import { margin } from "./estimates.js";

const USUAL_PHASES = ["equilibrate", "heat", "acquire", "cool"];
const MOST_ITEMS = 200;
const row = (title, detail, ...rest) => element("li", {}, element("div", {}, title, small(detail)), ...rest);

export function showState({ state, readings, phases, trace, active, running }, queue) {
  const name = state?.state ?? "starting";
  const last = phases.at(-1);
  write("state", name);
  $("state").dataset.tone = name;
  $("simulated").hidden = !state?.simulated;
  write("elapsed", running && trace.end !== null ? clock(trace.end) : "");
  const subject = state?.specimen && joined(state.specimen, state.method, state.position && `run ${state.position}`);
  const before = last?.specimen ? `Shown below: the last run, ${last.specimen}` : "";
  const progress = readings?.state === name && readings.status !== state?.detail && readings.status;
  write("subject", joined(subject || before, progress));
  fill("notices", notices(name, state?.detail, queue, active?.alarms ?? []), (lines) =>
    lines.map(([tone, text]) => element("p", { tone }, text)),
  );
  fill("phases", timeline(phases, trace.end, running), (spans) => spans.map(phase));
}

function notices(state, detail, queue, active) {
  const critical = active.filter(({ severity }) => severity === "critical");
  return [
    ...critical.map(({ since, message }) => ["critical", `Since ${moment(since)}: ${message}`]),
    detail && detail !== queue.held && [state, detail],
    queue.held && ["trip", `A trip holds the queue until it is acknowledged: ${queue.held}`],
    queue.paused && state !== "paused" && ["paused", "The queue is paused."],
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
  $("camera").hidden = false;
  $("picture").src = `data:image/png;base64,${png}`;
  Object.assign($("region").style, { left, top, width, height });
  $("palette").style.background = `linear-gradient(to right, ${palette.join()})`;
  write("low", label(low));
  write("middle", label((low + high) / 2));
  write("high", label(high));
}

export function showQueue({ items }) {
  const pending = items.filter((item) => item.status === "pending").length;
  write("queue-count", pending ? `${pending} pending` : "");
  const open = items.findIndex((item) => item.status === "pending" || item.status === "running");
  const first = Math.max(0, Math.min(items.length - MOST_ITEMS, open < 0 ? Infinity : open - 5));
  fill("queue", items.slice(first, first + MOST_ITEMS), (listed) =>
    listed.map(({ id, specimen, method, campaign, status, attempts, outcome, verdict }) => {
      const cancel = element("button", { onclick: () => send("cancel", { item: id }) }, "Cancel");
      const detail = joined(`item ${id}`, campaign, method, attempts > 1 && `attempt ${attempts}`);
      const word = status === "done" ? (verdict ?? status) : status === "failed" && outcome !== "completed" ? outcome : status;
      return row(specimen, detail, status === "pending" && cancel, tag(word ?? status));
    }),
  );
}

export function showAlarms(alarms) {
  fill("alarms", alarms, () =>
    alarms.map(({ time, alarm }) => row(alarm.message, joined(moment(time), alarm.cause), tag(alarm.severity))),
  );
}

export function showArchive({ runs, campaigns }) {
  const link = (folder, id, text) =>
    element("a", { href: `${folder}/${encodeURIComponent(id)}/report.html`, target: "_blank" }, text);
  fill("runs", runs, () =>
    runs.map((run) => {
      const detail = joined(moment(run.time), run.method, run.simulated && "simulated", headline(run));
      const badge = run.outcome !== "completed" ? tag(run.outcome) : run.fit.valid ? tag(run.verdict) : tag("no valid fit", "fail");
      return row(run.specimen, detail, badge, run.report && link("runs", run.id, "Report"));
    }),
  );
  $("campaigns-heading").hidden = !campaigns.length;
  fill("campaigns", campaigns, () => campaigns.map(({ id, time }) => row(id, moment(time), link("runs/campaigns", id, "Report"))));
}

function headline({ fit, parameters }) {
  const [name, estimate] = Object.entries(parameters)[0] ?? [];
  return fit.valid && name && `${name} = ${withMargin(estimate.value, margin(estimate))} ${unitText(estimate.unit)}`;
}
