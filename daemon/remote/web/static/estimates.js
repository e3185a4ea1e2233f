// Running estimates, and then the result, with their intervals against the limits.

import { send } from "./commands.js";
import { ask, element, fill, link, moment, percent, small, storedFile, tag, withMargin, write } from "./dom.js";

let amended = null; // the latest revision of the result on show, where it has had one since

export function showEstimates({ shown, estimate, result, state, running, item }, queue, latest) {
  const listed = latest.find(({ id }) => id === result?.run);
  if (listed?.revision > result?.revision) fetchRevision(listed);
  // Only a run that is going well has a verdict before its result.
  const going = running && !queue.held && ["heat", "acquire", "cool"].includes(state?.state);
  const found = result ? (amended?.run === result.run && amended.rows ? amended : shown) : going ? shown : null;
  const early = !result && !estimate?.final;
  const verdict = early && state?.state === "cool" ? null : found?.verdict;
  const outcome = found?.outcome !== "completed" && found?.outcome;
  write("estimates-title", result ? "Result" : found && early ? "Running estimates" : "Estimates");
  write("estimates-of", found?.specimen ?? "");
  fill("verdict", [outcome, verdict, early], () => [tag(outcome), tag(verdict && early ? `${verdict} so far` : verdict, verdict)].filter(Boolean));
  fill("estimates", found, () => (found ? resultRows(found, false) : []));
  fill("afterwards", [result?.run, listed?.report, item], () => (result ? afterwards(result.run, listed?.report, item) : []));
}

async function fetchRevision({ id, revision }) {
  if (amended?.run === id && amended.revision >= revision) return;
  amended = { run: id, revision };
  const stored = await ask(`api/result?${new URLSearchParams({ run: id })}`);
  amended = stored.unanswered ? null : { ...amended, ...stored };
}

const afterwards = (run, report, item) =>
  [
    element("a", { href: "#next", className: "primary command" }, "Next specimen"),
    item && element("button", { className: "command", onclick: () => send("retest", { item }) }, "Retest"),
    report && link(storedFile(run, "report.html"), "Open report"),
  ].filter(Boolean);

/** A method's first figure of its own is its map, which comes before the numbers. */
export function resultRows({ run, valid, why_invalid, rows, caption, notes = [], figures = {}, amendment, digest }, everyFigure = true) {
  const pictures = Object.entries(figures);
  const map = pictures.find(([name]) => name !== "fit");
  const picture = ([name, file]) => link(storedFile(run, file), element("img", { src: storedFile(run, file), alt: name, onerror: ({ target }) => target.closest("li").remove() }));
  const parts = [
    amendment && amendmentNote(amendment),
    !valid && (why_invalid ? `No valid fit: ${why_invalid}` : "No valid fit yet."),
    ...[map].filter(Boolean).map(picture),
    ...rows.map(amount),
    ...pictures.filter((other) => other !== map && everyFigure).map(picture),
    ...notes.map(small),
    (valid || digest) && small([valid && caption, digest && `Seal\u00a0${digest.slice(0, 12)}`].filter(Boolean).join(". ")),
  ];
  return parts.filter(Boolean).map((part) => element("li", {}, ...[part].flat()));
}

function amendmentNote({ revision, time, by, reason, changes, earlier_verdict }) {
  const text = (value) => (value === null ? "not given" : value.std ? `${value.value} (std ${value.std})` : typeof value === "object" ? JSON.stringify(value) : value);
  const lines = [
    ...changes.map(({ key, old, new: fresh }) => `${key}: ${text(old)} → ${text(fresh)}`),
    `Reason: ${reason}`,
    earlier_verdict && `The verdict before was ${earlier_verdict}.`,
  ];
  const heading = `Amended by ${by} on ${moment(time)} (revision ${revision})`;
  return element("div", { className: "notice", tone: "warning" }, heading, ...lines.filter(Boolean).map((line) => element("p", {}, small(line))));
}

function amount(row) {
  const number = element("span", {}, element("b", {}, withMargin(row.value, row.margin)), " ", small(row.unit));
  const limited = row.value !== null && (row.lower !== null || row.upper !== null);
  return [element("div", { className: "headline" }, element("span", {}, row.label), number), ...(limited ? gauge(row) : [])];
}

function gauge({ value, margin, lower, upper }) {
  const interval = [value - margin, value + margin];
  const limits = [lower, upper].filter((limit) => limit !== null);
  const [least, most] = [Math.min(...interval, ...limits), Math.max(...interval, ...limits)];
  const place = (number) => 0.14 + (0.72 * (number - least)) / (most - least || 1);
  const mark = (className, from, to) =>
    element("div", { className, style: { left: percent(from), width: to && percent(to - from) } });
  const marks = [
    mark("allowed", lower === null ? 0 : place(lower), upper === null ? 1 : place(upper)),
    ...limits.map((limit) => mark("limit", place(limit))),
    mark("interval", ...interval.map(place)),
    mark("point", place(value)),
  ];
  const close = limits.length === 2 && place(upper) - place(lower) < 0.25;
  const labels = close
    ? [[Math.min(0.7, Math.max(0.3, place(lower))), limits.map((limit) => withMargin(limit)).join(" to ")]]
    : limits.map((limit) => [place(limit), withMargin(limit)]);
  const label = ([at, text]) => element("small", { style: { left: percent(at) } }, text);
  return [element("div", { className: "gauge" }, ...marks), element("div", { className: "limits" }, ...labels.map(label))];
}
