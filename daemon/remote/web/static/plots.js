// The plots, and the live values that serve as their legends.

import { $, clock, element, small, unitText } from "./dom.js";

const TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 604800];
const SETPOINT = "heater.setpoint";
const PENS = { [SETPOINT]: "--muted", "heater.power": "--hot" };
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

class Plot {
  constructor(name, range) {
    this.box = $(`${name}-plot`);
    this.legend = $(`${name}-values`);
    this.range = range;
    new ResizeObserver(() => this.chart?.setSize(this.size())).observe(this.box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.chart?.redraw());
  }

  size() {
    return { width: this.box.clientWidth, height: this.box.clientHeight };
  }

  /** Draws the channels `plotted`, and only prints those that are `listed`. */
  show(plotted, listed, rows, channels) {
    const layout = JSON.stringify([plotted, listed]);
    if (layout !== this.layout) this.build(plotted, listed);
    this.layout = layout;
    const columns = plotted.map((name) => rows.map(([, values]) => values[name] ?? null));
    this.chart.setData([rows.map(([time]) => time), ...columns], !this.zoomed);
    for (const [name, cell] of this.cells) showValue(cell, channels[name]);
  }

  build(plotted, listed) {
    const pens = plotted.map((name, index) => PENS[name] ?? `--series-${(index % 8) + 1}`);
    const axis = {
      stroke: () => colour("--muted"),
      font: `11px ${getComputedStyle(this.box).fontFamily}`,
      grid: { stroke: () => colour("--line"), width: 1 },
      ticks: { show: false },
    };
    const series = plotted.map((name, index) => ({
      stroke: () => colour(pens[index]),
      width: 1.75,
      dash: name === SETPOINT ? [6, 5] : undefined,
      fill: name === "heater.power" ? "#f58a2426" : undefined,
      points: { show: false },
    }));
    this.chart?.destroy();
    this.zoomed = false;
    const options = {
      ...this.size(),
      legend: { show: false },
      cursor: { y: false, points: { show: false }, sync: { key: "run" } },
      padding: [10, 22, 0, 0],
      scales: { x: { time: false }, y: { range: (_, low, high) => this.range(low, high) } },
      axes: [
        { ...axis, size: 24, space: 70, incrs: TICKS, values: (_, ticks) => ticks.map(clock) },
        { ...axis, size: 42, space: 28 },
      ],
      series: [{}, ...series],
      hooks: { setScale: [(chart) => this.noteZoom(chart)] },
    };
    this.chart = new uPlot(options, [[], ...plotted.map(() => [])], this.box);
    this.cells = new Map([...plotted, ...listed].map((name) => [name, element("b")]));
    this.legend.replaceChildren(...[...this.cells].map(([name, cell], index) => this.key(name, cell, index, pens[index])));
  }

  noteZoom({ data: [times], scales: { x } }) {
    this.zoomed = times.length > 1 && (x.min > times[0] || x.max < times.at(-1));
  }

  key(name, cell, index, pen) {
    const style = { borderColor: `var(${pen ?? "--line"})` };
    const button = element("button", { disabled: !pen, style }, small(name), cell);
    button.onclick = () => {
      const show = !this.chart.series[index + 1].show;
      this.chart.setSeries(index + 1, { show });
      button.setAttribute("aria-pressed", show);
    };
    return button;
  }
}

function showValue(cell, reading) {
  const broken = reading && reading.value === null && reading.quality !== "missing";
  if (broken) cell.dataset.tone = "warning";
  else delete cell.dataset.tone;
  if (reading?.value == null) cell.textContent = broken ? reading.quality.replaceAll("_", " ") : "–";
  else cell.textContent = `${reading.value.toFixed(2)} ${unitText(reading.unit)}`;
}

const temperature = new Plot("temperature", (low, high) => {
  const margin = Math.max(0.5, 0.05 * (high - low));
  return low === null ? [20, 30] : [low - margin, high + margin];
});
const power = new Plot("power", (_, high) => [0, 1.1 * Math.max(high, 1)]);

export function showPlots(rows, units, channels) {
  const all = { ...units, ...Object.fromEntries(Object.entries(channels).map(([name, { unit }]) => [name, unit])) };
  const names = Object.keys(all).sort((a, b) => (a === SETPOINT) - (b === SETPOINT) || a.localeCompare(b));
  const thermal = names.filter((name) => all[name] === "degC" && !name.endsWith(".max"));
  const electrical = names.filter((name) => name.startsWith("heater.") && !["degC", "W"].includes(all[name]));
  const watts = names.filter((name) => all[name] === "W");
  const others = names.filter((name) => ![...thermal, ...electrical, ...watts].includes(name));
  temperature.show(thermal, others, rows, channels);
  power.show(watts, electrical, rows, channels);
}
