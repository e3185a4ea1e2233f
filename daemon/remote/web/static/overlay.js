// One channel of several past runs, on one plot.

import { Chart, colour, ELAPSED } from "./chart.js";
import { say } from "./commands.js";
import { $, ask, element, moment, small, unitText, write } from "./dom.js";

const PENS = [1, 2, 3, 4, 5, 6, 7, 8].map((number) => `--series-${number}`);
const chart = new Chart($("overlay-plot"));
const chosen = new Map(); // by id, each run with its pen and its curves

export const isOverlaid = (run) => chosen.has(run.id);

/** Whether the run is on the plot afterwards. */
export async function overlay(run, wanted) {
  chosen.delete(run.id);
  if (wanted) {
    const pen = PENS.find((pen) => ![...chosen.values()].some((other) => other.pen === pen));
    const entry = { ...run, pen, curves: {} };
    chosen.set(run.id, entry);
    Object.assign(entry, pen ? await ask(`api/curves?${new URLSearchParams({ run: run.id })}`) : { reason: `The plot takes ${PENS.length} runs at most.` });
    if (entry.reason) (say(entry.reason, false), chosen.delete(run.id));
  }
  draw();
  return chosen.has(run.id);
}

function draw() {
  const runs = [...chosen.values()];
  const names = [...new Set(runs.flatMap(({ curves }) => Object.keys(curves)))];
  const channel = [$("overlay-channel").value, runs[0]?.usual, names[0]].find((name) => names.includes(name));
  $("overlay-channel").replaceChildren(...names.map((name) => element("option", { selected: name === channel }, name)));
  $("overlay-channel").hidden = $("overlay-plot").hidden = !channel;
  const unit = runs.find(({ curves }) => curves[channel])?.curves[channel].unit;
  const drawn = runs.filter(({ curves }) => channel && curves[channel]?.unit === unit);
  const key = (run) => {
    const remove = async () => (await overlay(run, false), dispatchEvent(new Event("overlay")));
    const note = drawn.includes(run) ? moment(run.time, "short") : "lacks this channel";
    return element("button", { style: { borderColor: `var(${run.pen})` }, title: "Take it off the plot", onclick: remove }, run.specimen, small(note));
  };
  $("overlay-key").replaceChildren(...runs.map(key));
  write("overlay-unit", channel ? `${unitText(unit)}, from when the heat came on` : "");
  if (!channel) return chart.clear();
  const series = drawn.map(({ pen }) => ({ stroke: () => colour(pen), width: 1.75, points: { show: false } }));
  const data = uPlot.join(drawn.map(({ curves }) => [curves[channel].time, curves[channel].values]));
  chart.draw({ x: ELAPSED, scales: { x: { time: false } }, cursor: { y: false, points: { show: false } }, series: [{}, ...series] }, data);
}

$("overlay-channel").onchange = draw;
