// What every plot shares: its size, its axes and its colours.

import { clock } from "./dom.js";

const TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 604800];

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
export const ELAPSED = { size: 24, space: 70, incrs: TICKS, values: (_, ticks) => ticks.map((tick) => (tick < 0 ? `−${clock(-tick)}` : clock(tick))) };

/** A box that holds one plot at a time, and keeps it to the box's size and the system's theme. */
export class Chart {
  constructor(box) {
    this.box = box;
    new ResizeObserver(() => box.clientWidth && this.plot?.setSize(this.size())).observe(box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.plot?.redraw());
  }

  size() {
    return { width: this.box.clientWidth, height: this.box.clientHeight };
  }

  clear() {
    this.plot?.destroy();
    this.plot = null;
  }

  draw({ x, y, ...options }, data) {
    const axis = {
      stroke: () => colour("--muted"),
      font: `11px ${getComputedStyle(this.box).fontFamily}`,
      grid: { stroke: () => colour("--line"), width: 1 },
      ticks: { show: false },
    };
    const axes = [{ ...axis, ...x }, { ...axis, size: 42, space: 28, ...y }];
    this.clear();
    this.plot = new uPlot({ ...this.size(), legend: { show: false }, padding: [10, 22, 0, 0], axes, ...options }, data, this.box);
  }
}
