// The plots, and the live values that serve as their legends.

import { Chart, colour, ELAPSED } from "./chart.js";
import { $, element, small, unitText } from "./dom.js";

const SETPOINT = "heater.setpoint";
const penOf = (name) => `--channel-${name.replaceAll(".", "--")}`;

class Plot extends Chart {
  constructor(name, range) {
    super($(`${name}-plot`));
    this.legend = $(`${name}-values`);
    this.range = range;
  }

  /** Draws the channels `plotted`, and only prints those that are `listed`. */
  show(plotted, listed, rows, channels) {
    const layout = JSON.stringify([plotted, listed]);
    if (layout !== this.layout) this.build(plotted, listed);
    this.layout = layout;
    const columns = plotted.map((name) => rows.map(([, values]) => values[name] ?? null));
    this.plot.setData([rows.map(([time]) => time), ...columns], !this.zoomed);
    for (const [name, cell] of this.cells) showValue(cell, channels[name]);
  }

  build(plotted, listed) {
    const pens = plotted.map(penOf);
    const series = plotted.map((name, index) => ({
      stroke: () => colour(pens[index]),
      width: 1.75,
      dash: name === SETPOINT ? [6, 5] : undefined,
      fill: name === "heater.power" ? "#f58a2426" : undefined,
      points: { show: false },
    }));
    this.zoomed = false;
    const options = {
      x: ELAPSED,
      cursor: { y: false, points: { show: false }, sync: { key: "run" } },
      scales: { x: { time: false }, y: { range: (_, low, high) => this.range(low, high) } },
      series: [{}, ...series],
      hooks: { setScale: [(plot) => this.noteZoom(plot)] },
    };
    this.draw(options, [[], ...plotted.map(() => [])]);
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
      const show = !this.plot.series[index + 1].show;
      this.plot.setSeries(index + 1, { show });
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

export function showPlots(rows, units, channels, colours) {
  for (const [name, [light, dark]] of Object.entries(colours)) {
    document.documentElement.style.setProperty(penOf(name), matchMedia("(prefers-color-scheme: dark)").matches ? dark : light);
  }
  const all = { ...units, ...Object.fromEntries(Object.entries(channels).map(([name, { unit }]) => [name, unit])) };
  const names = Object.keys(all).sort((a, b) => (a === SETPOINT) - (b === SETPOINT) || a.localeCompare(b));
  const thermal = names.filter((name) => all[name] === "degC" && !name.endsWith(".max"));
  const electrical = names.filter((name) => name.startsWith("heater.") && !["degC", "W"].includes(all[name]));
  const watts = names.filter((name) => all[name] === "W");
  const others = names.filter((name) => ![...thermal, ...electrical, ...watts].includes(name));
  temperature.show(thermal, others, rows, channels);
  power.show(watts, electrical, rows, channels);
}
