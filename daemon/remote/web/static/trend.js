// One result over time, with its uncertainty and its limits.

import { Chart, colour } from "./chart.js";
import { $, ask, element, joined, moment, withMargin, write } from "./dom.js";

const TONES = { pass: "--good", fail: "--bad", inconclusive: "--caution" };
const DAY = 86400;
const CROWD = 200; // more points than this are drawn small, without their bars
const chart = new Chart($("trend-plot"));
let filters = null;
let asked = 0;

export async function showTrend(fresh = filters) {
  const turn = ++asked;
  const query = new URLSearchParams((filters = fresh));
  query.set("result", $("trend-result").value);
  const { choices = {}, result, unit, points = [], reason } = await ask(`api/trend?${query}`);
  if (turn !== asked) return;
  $("trend-result").replaceChildren(...Object.entries(choices).map(([key, label]) => element("option", { value: key, selected: key === result }, label)));
  $("trend-result").hidden = $("trend-plot").hidden = !points.length;
  write("trend-unit", points.length ? unit : "");
  const limited = points.some(({ lower, upper }) => lower !== null || upper !== null);
  const simulated = points.some(({ simulated }) => simulated);
  const usual = joined(`${points.length.toLocaleString()} valid result${points.length > 1 ? "s" : ""}`, points.length < CROWD && "bars give 95 % coverage", limited && "dashed lines are the limits", simulated && "hollow points are simulated");
  write("trend-note", reason ?? (points.length ? usual : "No run here has a valid result."));
  if (!points.length) return chart.clear();
  const describe = ({ cursor: { idx } }) => {
    const point = points[idx];
    write("trend-note", point ? joined(point.specimen, moment(1000 * point.time), withMargin(point.value, point.margin), point.verdict) : usual);
  };
  const ends = points.flatMap(({ value, margin, lower, upper }) => [value - margin, value + margin, lower ?? value, upper ?? value]);
  const [low, high] = [Math.min, Math.max].map((pick) => ends.reduce((a, b) => pick(a, b)));
  const [room, pause] = [0.08 * (high - low || Math.abs(high) || 1), Math.max(600, 0.03 * (points.at(-1).time - points[0].time))];
  const padded = (_, first, last) => (first <= points[0].time && last >= points.at(-1).time ? [points[0].time - pause, points.at(-1).time + pause] : [first, last]);
  const options = {
    x: { size: 26, space: 100, values: (_, ticks, __, ___, step) => ticks.map((tick) => dateText(tick, step)) },
    y: { size: 56, values: (_, ticks) => ticks.map((tick) => withMargin(tick)) },
    scales: { x: { range: padded }, y: { range: [low - room, high + room] } },
    cursor: { y: false, points: { show: false } },
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [(plot) => paint(plot, points)], setCursor: [describe] },
  };
  chart.draw(options, [points.map(({ time }) => time), points.map(({ value }) => value)]);
}

function dateText(seconds, step) {
  const day = { month: "short", day: "numeric" };
  const parts = step >= 28 * DAY ? { year: "numeric", month: "short" } : step >= DAY ? day : { ...day, hour: "numeric", minute: "2-digit" };
  return new Date(1000 * seconds).toLocaleString([], parts);
}

function paint(plot, points) {
  const { ctx: pen, bbox } = plot;
  const [x, y] = ["x", "y"].map((scale) => (value) => plot.valToPos(value, scale, true));
  const [first, last] = plot.series[0].idxs;
  const few = last - first < CROWD;
  const tones = Object.fromEntries(Object.entries(TONES).map(([verdict, name]) => [verdict, colour(name)]));
  const [plain, paper] = [colour("--cold"), colour("--card")];
  pen.save();
  pen.beginPath();
  pen.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  pen.clip();
  pen.lineWidth = (few ? 1.5 : 1) * devicePixelRatio;
  for (const { time, value, margin, verdict, simulated } of points.slice(first, last + 1)) {
    pen.strokeStyle = tones[verdict] ?? plain;
    pen.fillStyle = simulated ? paper : pen.strokeStyle;
    if (few) pen.stroke(new Path2D(`M${x(time)} ${y(value - margin)}V${y(value + margin)}`));
    pen.beginPath();
    pen.arc(x(time), y(value), (few ? 3.5 : 1) * devicePixelRatio, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }
  // Each run's limits hold until the next run's.
  pen.strokeStyle = colour("--ink");
  pen.setLineDash([6, 5].map((length) => length * devicePixelRatio));
  for (const side of ["lower", "upper"]) {
    const changes = points.filter((point, index) => point[side] !== points[index - 1]?.[side]);
    for (const [index, point] of changes.entries()) {
      const [from, to] = [index ? x(point.time) : bbox.left, changes[index + 1] ? x(changes[index + 1].time) : bbox.left + bbox.width];
      if (point[side] !== null) pen.stroke(new Path2D(`M${from} ${y(point[side])}H${to}`));
    }
  }
  pen.restore();
}

$("trend-result").onchange = () => showTrend();
