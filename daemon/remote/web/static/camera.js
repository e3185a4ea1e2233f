// The camera's set-up: a large picture, its scale, the value under the cursor, and a focus aid.

import { $, capital, percent, unitText, write } from "./dom.js";
import { marks, startMarks } from "./marks.js";

const NO_VALUE = 0xffff;
const CLIPPED = 0.002; // at each end, so that a dead pixel does not set the scale
const LEAST_SPAN = { picture: 4, region: 1 }; // or else an even scene shows its noise in every colour
let frame = null;
let described = "";
let pointer = null;
let sharpest = 0;

const mode = () => $("scale").querySelector(":checked").value;
const valueOf = (count) => (count === undefined || count === NO_VALUE ? null : frame.low + count * frame.resolution);
const label = (value) => (value === null ? "no value" : `${value.toFixed(frame.unit === "degC" ? 1 : 0)} ${unitText(frame.unit)}`);

export function showFrame(fresh, camera) {
  const bytes = Uint8Array.from(atob(fresh.counts), (character) => character.charCodeAt(0));
  const { width, height, step, palette, remark } = fresh;
  frame = { ...fresh, counts: new Uint16Array(bytes.buffer), columns: Math.ceil(width / step), rows: Math.ceil(height / step) };
  Object.assign($("scene-remark"), { textContent: remark ? `${capital(remark)}.` : "", hidden: !remark });
  $("stage").style.maxWidth = `${(75 * width) / height}vh`;
  $("large-palette").style.background = `linear-gradient(to right, ${palette.join()})`;
  showFocus();
  const now = JSON.stringify([camera, width, height]);
  if (now === described) return draw();
  described = now;
  startMarks({ ...camera, width, height }, draw);
}

/** The counts of the pixels that have a value. */
function inside({ x, y, width, height }) {
  const [left, top] = [x, y].map((pixel) => Math.floor(pixel / frame.step));
  const [right, bottom] = [x + width, y + height].map((pixel) => Math.ceil(pixel / frame.step));
  const counts = new Uint16Array((right - left) * (bottom - top));
  for (let row = top; row < bottom; row++) counts.set(frame.counts.subarray(row * frame.columns + left, row * frame.columns + right), (row - top) * (right - left));
  return counts.filter((count) => count !== NO_VALUE);
}

function scale() {
  if (mode() === "fixed") return [$("scale-low").valueAsNumber, $("scale-high").valueAsNumber];
  const counts = inside(mode() === "region" ? marks.find(({ kind }) => kind === "region") : { ...frame, x: 0, y: 0 }).sort();
  const clipped = Math.floor(CLIPPED * counts.length);
  const [low, high] = [counts[clipped], counts.at(-1 - clipped)].map(valueOf);
  const ends = [low, Math.max(high, low + LEAST_SPAN[mode()])];
  [$("scale-low").value, $("scale-high").value] = ends.map((end) => (end ?? 0).toFixed(1));
  return ends;
}

function colours(palette) {
  const stops = palette.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)));
  const table = new Uint8ClampedArray(257 * 4).fill(255);
  for (let index = 0; index < 256; index++) {
    const place = (index / 256) * (stops.length - 1);
    const [below, above] = stops.slice(Math.floor(place));
    table.set(below.map((band, which) => band + (above[which] - band) * (place % 1)), 4 * index);
  }
  table.set([128, 128, 128], 4 * 256);
  return new Uint32Array(table.buffer);
}

function draw() {
  if (!frame) return;
  const [low, high] = scale();
  for (const id of ["scale-low", "scale-high"]) $(id).setAttribute("aria-invalid", mode() === "fixed" && !(high > low));
  if (!(high > low)) return;
  const [image, table] = [new ImageData(frame.columns, frame.rows), colours(frame.palette)];
  const shade = (count) => (count === NO_VALUE ? 256 : Math.max(0, Math.min(255, Math.floor((256 * (valueOf(count) - low)) / (high - low)))));
  new Uint32Array(image.data.buffer).forEach((_, index, pixels) => (pixels[index] = table[shade(frame.counts[index])]));
  Object.assign($("large-picture"), { width: frame.columns, height: frame.rows }).getContext("2d").putImageData(image, 0, 0);
  write("large-low", label(low));
  write("large-high", label(high));
  for (const mark of marks) {
    const counts = inside(mark);
    mark.value.textContent = label(counts.length ? valueOf(counts.reduce((sum, count) => sum + count, 0) / counts.length) : null);
  }
  showCursor();
}

function showCursor() {
  $("cursor").hidden = !pointer || !frame;
  if ($("cursor").hidden) return;
  const [across, down] = pointer;
  const [x, y] = [Math.floor(across * frame.width), Math.floor(down * frame.height)];
  const value = valueOf(frame.counts[Math.floor(y / frame.step) * frame.columns + Math.floor(x / frame.step)]);
  write("cursor", `${label(value)} at ${x}, ${y}`);
  const translate = `${across > 0.5 ? "calc(-100% - 14px)" : "14px"} ${down > 0.3 ? "-48px" : "28px"}`;
  Object.assign($("cursor").style, { left: percent(across), top: percent(down), translate });
}

function showFocus() {
  const now = frame.sharpness;
  sharpest = Math.max(sharpest, now);
  write("focus-words", now === null ? "needs some contrast" : `${Math.round(100 * now)} %, best ${Math.round(100 * sharpest)} %`);
  $("focus-now").style.width = percent(now ?? 0);
  $("focus-best").style.left = percent(sharpest);
}

$("stage").onpointermove = $("stage").onpointerdown = ({ clientX, clientY }) => {
  const { left, top, width, height } = $("stage").getBoundingClientRect();
  pointer = [(clientX - left) / width, (clientY - top) / height];
  if (pointer.some((share) => share < 0 || share >= 1)) pointer = null;
  showCursor();
};
$("stage").onpointerleave = ({ pointerType }) => pointerType === "mouse" && ((pointer = null), showCursor());
$("scale").onchange = draw;
for (const id of ["scale-low", "scale-high"]) {
  $(id).onfocus = () => ($("scale").querySelector("[value=fixed]").checked = true);
  $(id).oninput = draw;
}
$("forget-focus").onclick = () => frame && ((sharpest = 0), showFocus());
