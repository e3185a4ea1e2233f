import { fill, joined, link, moment, row, storedFile, tag } from "./dom.js";

export function openPast() {}

export function showLatest(runs) {
  fill("runs", runs, () => runs.map((run) => row(run.specimen, joined(moment(run.time), run.method), tag(run.outcome !== "completed" ? run.outcome : run.verdict), run.report && link(storedFile(run.id, "report.html"), "Report"))));
}
