// Running estimates, and then the result, with their intervals against the limits.

import { send } from "./commands.js";
import { element, fill, link, percent, small, storedFile, tag, unitText, withMargin, write } from "./dom.js";

export const margin = (estimate) => 2 * (estimate.std ?? 0);

export function showEstimates({ estimate, result, state, running, item }, queue, latest) {
  // Only a run that is going well has a verdict before its result.
  const going = running && !queue.held && (estimate?.final ? state?.state !== "fault" : ["heat", "acquire", "cool"].includes(state?.state));
  const found = result ? { ...result, valid: result.fit.valid, parameters: everyEstimate(result) } : going ? estimate : null;
  write("estimates-title", result ? "Result" : found && !found.final ? "Running estimates" : "Estimates");
  write("estimates-of", result?.specimen ?? "");
  const early = !result && !found?.final;
  const verdict = early && state?.state === "cool" ? null : found?.verdict;
  const outcome = result && result.outcome !== "completed" && result.outcome;
  fill("verdict", [outcome, verdict, early], () => [tag(outcome), tag(verdict && early ? `${verdict} so far` : verdict, verdict)].filter(Boolean));
  fill("estimates", found, () => (found ? rows(found) : []));
  const report = latest.some(({ id, report }) => id === result?.run && report);
  fill("afterwards", [result?.run, report, item], () => (result ? afterwards(result.run, report, item) : []));
}

const afterwards = (run, report, item) =>
  [
    element("a", { href: "#next", className: "primary command" }, "Next specimen"),
    item && element("button", { className: "command", onclick: () => send("retest", { item }) }, "Retest"),
    report && link(storedFile(run, "report.html"), "Open report"),
  ].filter(Boolean);

/** Findings such as defects are lists of estimates, under keys of their own. */
function everyEstimate({ parameters, limits, ...rest }) {
  const listed = Object.entries(rest)
    .filter(([, items]) => Array.isArray(items) && typeof items[0] === "object")
    .flatMap(([name, items]) =>
      items.flatMap((item, index) => Object.entries(item).map(([key, e]) => [`${name}[${index + 1}].${key}`, e])),
    );
  return { ...parameters, ...Object.fromEntries(listed) };
}

function rows({ valid, parameters, limits, fit, cause, warnings = [] }) {
  const notes = [cause, ...warnings].filter(Boolean).map((note) => element("li", {}, small(note)));
  if (!valid) return [element("li", {}, fit ? `No valid fit: ${fit.reason}` : "No valid fit yet."), ...notes];
  const row = ([name, estimate]) => {
    const limit = estimate.value !== null && limits.find((judged) => judged.name === name);
    const value = element("b", {}, withMargin(estimate.value, margin(estimate)));
    const amount = element("span", {}, value, " ", small(unitText(estimate.unit)));
    const heading = element("div", { className: "headline" }, element("span", {}, name), amount);
    return element("li", {}, heading, ...(limit ? gauge(estimate, limit) : []));
  };
  return [...Object.entries(parameters).map(row), ...notes];
}

function gauge(estimate, { lower, upper }) {
  const interval = [estimate.value - margin(estimate), estimate.value + margin(estimate)];
  const limits = [lower, upper].filter((limit) => limit !== null);
  const [least, most] = [Math.min(...interval, ...limits), Math.max(...interval, ...limits)];
  const place = (value) => 0.14 + (0.72 * (value - least)) / (most - least || 1);
  const mark = (className, from, to) =>
    element("div", { className, style: { left: percent(from), width: to && percent(to - from) } });
  const marks = [
    mark("allowed", lower === null ? 0 : place(lower), upper === null ? 1 : place(upper)),
    ...limits.map((limit) => mark("limit", place(limit))),
    mark("interval", ...interval.map(place)),
    mark("point", place(estimate.value)),
  ];
  const close = limits.length === 2 && place(upper) - place(lower) < 0.25;
  const labels = close
    ? [[Math.min(0.7, Math.max(0.3, place(lower))), limits.map((limit) => withMargin(limit)).join(" to ")]]
    : limits.map((limit) => [place(limit), withMargin(limit)]);
  const label = ([at, text]) => element("small", { style: { left: percent(at) } }, text);
  return [element("div", { className: "gauge" }, ...marks), element("div", { className: "limits" }, ...labels.map(label))];
}
