// The region and the spots on the camera's picture: dragging them, naming them, and their lines for the rig file.

import { $, element, percent, small, write } from "./dom.js";

const NAME = /^[A-Za-z][\w-]{0,39}$/;
const MOST_SPOTS = 16;
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const within = (value, low, high) => Math.max(low, Math.min(high, value));

let camera = null; // its name, its view in the rig file, the rig's other channels and the frame's size
let onChange = () => {};
/** Each is a rectangle of pixels, with its kind, its name and its elements. */
export let marks = [];
let asInFile = "";

export function startMarks(described, listener) {
  [camera, onChange] = [described, listener];
  const { view, width, height } = camera;
  const spot = ([name, { x, y, size }]) => ({ kind: "spot", name, ...square(x, y, size) });
  marks = [
    view.whole && { kind: "whole", name: "whole", ...view.whole },
    { kind: "region", name: view.channel, ...(view.region ?? { x: 0, y: 0, width, height }) },
    ...Object.entries(view.spots).map(spot),
  ].filter(Boolean);
  asInFile = lines();
  rebuild();
}

const square = (x, y, size) => ({ x: Math.max(0, x - (size >> 1)), y: Math.max(0, y - (size >> 1)), width: size, height: size });
const spots = () => marks.filter(({ kind }) => kind === "spot");

function rebuild() {
  $("marks").replaceChildren(...marks.map(outline));
  $("mark-list").replaceChildren(...marks.map(entry));
  $("add-spot").disabled = spots().length >= MOST_SPOTS;
  refresh();
}

function refresh() {
  for (const mark of marks) {
    const [left, width] = [mark.x, mark.width].map((pixels) => percent(pixels / camera.width));
    const [top, height] = [mark.y, mark.height].map((pixels) => percent(pixels / camera.height));
    Object.assign(mark.box.style, { left, top, width, height });
    mark.box.firstChild.textContent = mark.name;
    mark.note.textContent = complaint(mark) || (mark.kind === "spot" ? "" : `${mark.width} × ${mark.height} pixels`);
    mark.note.className = complaint(mark) && "error";
  }
  const [sound, changed] = [!marks.some(complaint), lines() !== asInFile];
  write("rig-lines", sound ? lines() : "Correct the spots' names first.");
  write("lines-note", changed ? "Not yet in use. Put these in place of the same keys, and restart the daemon." : "The rig is using these.");
  [$("copy-lines").disabled, $("undo-marks").disabled] = [!sound, !changed];
  onChange();
}

function complaint(mark) {
  if (mark.kind !== "spot") return "";
  if (!NAME.test(mark.name)) return "Use a letter, then letters, digits, _ or -.";
  const twice = camera.channels.includes(mark.name) || spots().some((other) => other !== mark && other.name === mark.name);
  return twice ? "Another channel has this name." : "";
}

function lines() {
  const line = ({ kind, name, x, y, width, height }) =>
    kind === "spot"
      ? `spots.${name} = { x = ${x + (width >> 1)}, y = ${y + (width >> 1)}${width === 3 ? "" : `, size = ${width}`} }`
      : `${kind} = { x = ${x}, y = ${y}, width = ${width}, height = ${height} }`;
  return [`# under [instruments.${camera.name}]`, ...marks.map(line)].join("\n");
}

/** `corner` names the edges that move, as in "nw". Without it, all of them do. */
function shift(mark, from, corner, dx, dy) {
  const along = (start, size, step, limit, [near, far]) => {
    if (!corner) return [within(start + step, 0, limit - size), size];
    const first = corner.includes(near) ? within(start + step, 0, start + size - 1) : start;
    const end = corner.includes(far) ? within(start + size + step, start + 1, limit) : start + size;
    return [first, end - first];
  };
  [mark.x, mark.width] = along(from.x, from.width, dx, camera.width, "we");
  [mark.y, mark.height] = along(from.y, from.height, dy, camera.height, "ns");
  refresh();
}

function outline(mark) {
  const corners = mark.kind === "spot" ? [] : ["nw", "ne", "sw", "se"].map((corner) => {
    const handle = element("i");
    handle.dataset.corner = corner;
    return handle;
  });
  const title = "Drag it, or use the arrow keys";
  const box = (mark.box = element("div", { className: `mark ${mark.kind}`, tabIndex: 0, title }, element("b"), ...corners));
  box.onpointerdown = (down) => {
    const [from, scale] = [{ ...mark }, camera.width / $("stage").clientWidth];
    const pixels = (distance) => Math.round(distance * scale);
    box.setPointerCapture(down.pointerId);
    box.onpointermove = (move) => shift(mark, from, down.target.dataset.corner, pixels(move.pageX - down.pageX), pixels(move.pageY - down.pageY));
  };
  box.onlostpointercapture = ({ target }) => target === box && (box.onpointermove = null);
  box.onkeydown = (event) => {
    if (!STEPS[event.key]) return;
    event.preventDefault();
    shift(mark, { ...mark }, event.shiftKey && corners.length ? "se" : "", ...STEPS[event.key]);
  };
  return box;
}

function entry(mark) {
  [mark.value, mark.note] = [element("output"), small("")];
  if (mark.kind !== "spot") return element("li", {}, element("div", {}, mark.kind === "whole" ? "whole specimen" : `region (${mark.name})`, mark.note), mark.value);
  const name = element("input", { value: mark.name, ariaLabel: "Name of the spot", autocapitalize: "off", oninput: () => ((mark.name = name.value), refresh()) });
  const remove = () => ((marks = marks.filter((other) => other !== mark)), rebuild());
  return element("li", {}, element("div", {}, name, mark.note), mark.value, element("button", { onclick: remove }, "Remove"));
}

$("add-spot").onclick = () => {
  let number = 1;
  while (marks.some(({ name }) => name === `spot${number}`)) number++;
  const place = (size, share) => Math.round(size * share);
  marks.push({ kind: "spot", name: `spot${number}`, ...square(place(camera.width, 0.15), place(camera.height, 0.05 + 0.2 * (1 + ((number - 1) % 4))), 3) });
  rebuild();
};
$("undo-marks").onclick = () => startMarks(camera, onChange);
$("copy-lines").onclick = () => {
  getSelection().selectAllChildren($("rig-lines"));
  document.execCommand("copy"); // the newer way needs HTTPS
};
