// The form that starts the next specimen.

import { newId, operator, say, send } from "./commands.js";
import { $, ask, capital, element, joined, remembered, small, soon, unitText, write } from "./dom.js";
import { firstWaiting } from "./queue.js";

const MOST_SHEET_BYTES = 700_000;
const BOUNDS = { min: "at least", max: "at most" };
const EVERYDAY_WORDS = ["group", "lot", "customer", "operator", "notes"];
const OF_ONE_SPECIMEN = ["id", "notes", "description"];
const lastUsed = remembered("procedure", "");
let procedures = [];
let sheet = null;
let busy = false;
let attempt = null; // a form that got no answer is sent again under the same id, and so is queued once

const chosen = () => procedures.find(({ file }) => file === $("procedure").value);
const inputs = () => [...$("specimen").querySelectorAll("[data-key]")];

export async function openForm() {
  const answer = await ask("api/procedures");
  const problem = answer.reason ?? (answer.length ? "" : "The folder of procedures holds no campaign file. Save one there.");
  Object.assign($("no-procedure"), { textContent: problem, hidden: !problem });
  $("specimen").hidden = Boolean(problem);
  if (!problem && JSON.stringify(answer) !== JSON.stringify(procedures)) {
    procedures = answer;
    const option = ({ file, name, method }) => element("option", { value: file }, joined(name, method, file));
    $("procedure").replaceChildren(...procedures.map(option));
    $("procedure").value = (procedures.find(({ file }) => file === lastUsed.get()) ?? procedures.find((p) => !p.problem) ?? procedures[0]).file;
    build();
  }
  if (matchMedia("(pointer: fine)").matches) $("field-id")?.focus();
}

export function showQueueInForm(queue) {
  const waiting = firstWaiting(queue);
  busy = queue.items.some(({ status }) => status === "pending" || status === "running");
  $("pass-box").hidden = !waiting;
  if (waiting) write("pass-words", `Go ahead of “${waiting.campaign}”, which starts ${soon(waiting.start_at)}`);
  showStart();
}

function showStart() {
  const count = sheet && Object.keys(sheet.rows).length;
  write("start", `${busy ? "Queue" : "Start"}${count ? ` ${count} specimen${count > 1 ? "s" : ""}` : ""}`);
}

/** Words such as the lot and the operator stay from one specimen to the next. Measurements do not. */
function build() {
  const { fields = [], problem } = chosen();
  const kept = new Map([["operator", operator.get()], ...inputs().map((input) => [input.dataset.key, input.value])]);
  const carried = ({ key, kind, required }) => kind === "text" && !required && !OF_ONE_SPECIMEN.includes(key) && kept.get(key);
  const words = EVERYDAY_WORDS.flatMap((key) => fields.filter((field) => field.key === key));
  const main = fields.filter((field) => !words.includes(field) && (field.required || field.value || carried(field)));
  const others = fields.filter((field) => !words.includes(field) && !main.includes(field));
  for (const [id, part] of Object.entries({ "main-fields": main, "record-fields": words, "other-fields": others })) {
    $(id).replaceChildren(...part.map((field) => control(field, carried(field) || field.value)));
  }
  $("inherited").hidden = !main.some(({ value }) => value);
  $("more").hidden = !others.length;
  $("sheet-box").hidden = $("start").hidden = Boolean(problem);
  write("procedure-error", problem ?? "");
  showSheet(null);
  showErrors({});
  describe(chosen());
}

function control({ key, label, kind, required, hint, value: usual, unit, std, choices }, value) {
  const id = `field-${key}`;
  const options = ["", ...choices].map((choice) => element("option", {}, String(choice)));
  const input = kind === "choice" ? element("select", { id }, ...options) : element("input", { id, autocomplete: "off", autocapitalize: "off", spellcheck: false });
  const suffix = element("span", {}, unitText(unit));
  const digitsOnly = kind !== "text" && (usual ? /^[\d.]+$/.test(usual) : required); // a phone's number pad may lack a minus
  Object.assign(input, { value, required, inputMode: digitsOnly ? "decimal" : "text" });
  input.dataset.key = key;
  input.setAttribute("aria-describedby", `${id}-error`);
  const restyle = () => {
    input.classList.toggle("inherited", kind !== "text" && input.value === usual);
    suffix.hidden = !/^[-+\d.,eE\s]*$/.test(input.value); // a typed unit takes its place
  };
  restyle();
  input.oninput = () => (restyle(), mark(input, ""));
  input.onfocus = () => kind !== "text" && input.select?.();
  if (key === "id") input.placeholder = "Type or scan it";
  // A scanner ends with Enter, which must not start a specimen whose other fields nobody has seen.
  input.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    const shown = inputs().filter((other) => other.checkVisibility?.() ?? other.offsetParent);
    (shown[shown.indexOf(input) + 1] ?? $("start")).focus();
  };
  const note = joined(std && `± ${unitText(std)}`, !EVERYDAY_WORDS.includes(key) && hint);
  return element(
    "div",
    { className: `field ${OF_ONE_SPECIMEN.includes(key) ? "wide" : ""}` },
    element("label", { htmlFor: id }, label),
    element("div", { className: "entry" }, input, suffix),
    element("div", {}, element("p", { id: `${id}-error`, className: "error" }), note && small(note)),
  );
}

function describe({ method, settings = {}, start_at, stop_by }) {
  const lines = (value) => {
    if (Array.isArray(value)) return value.map(lines).join(" to ");
    if (typeof value !== "object") return unitText(String(value));
    return Object.entries(value).map(([key, inner]) => `${BOUNDS[key] ?? `${key.replaceAll("_", " ")}:`} ${lines(inner)}`).join("\n");
  };
  const facts = { Method: method, Heating: settings.heat, Acquisition: settings.acquire, "To pass": settings.accept, Repeats: settings.repeat, "Starts at": start_at, "No heat after": stop_by };
  const known = Object.entries(facts).filter(([, value]) => value);
  $("procedure-facts").replaceChildren(...known.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, lines(value))]));
}

function mark(input, message) {
  input.setAttribute("aria-invalid", Boolean(message));
  write(`${input.id}-error`, capital(message));
}

function showErrors({ fields = {}, reason = "" }) {
  for (const input of inputs()) mark(input, fields[input.dataset.key] ?? "");
  const first = inputs().find((input) => fields[input.dataset.key]);
  write("sheet-error", fields.sheet ?? "");
  write("form-error", first || fields.sheet ? "" : reason);
  if ($("more").contains(first)) $("more").open = true;
  first?.focus();
}

function showSheet(read) {
  sheet = read;
  const rows = Object.values(read?.rows ?? {});
  const keys = [...new Set(rows.flatMap(Object.keys))];
  const cells = (name, texts) => element("tr", {}, ...texts.map((text) => element(name, {}, text)));
  const table = element("table", {}, cells("th", keys), ...rows.map((row) => cells("td", keys.map((key) => row[key]))));
  const notes = ["The fields above fill in what the spreadsheet leaves empty.", ...(read?.assumptions ?? [])];
  $("sheet-rows").replaceChildren(...(read ? [element("div", { className: "table" }, table), element("p", {}, small(joined(...notes)))] : []));
  [$("choose-sheet").hidden, $("drop-sheet").hidden] = [Boolean(read), !read];
  if ($("field-id")) $("field-id").closest(".field").hidden = Boolean(read);
  showStart();
}

$("procedure").onchange = () => (lastUsed.set($("procedure").value), build());
$("choose-sheet").onclick = () => $("sheet").click();
$("drop-sheet").onclick = () => (showSheet(null), showErrors({}));
$("sheet").onchange = async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  const bytes = file.size <= MOST_SHEET_BYTES && new Uint8Array(await file.arrayBuffer());
  const content = bytes && btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  target.value = "";
  const answer = bytes ? await ask("api/sheet", { procedure: chosen().file, name: file.name, content }) : { reason: `${file.name} is over 700 kB; split it.` };
  showSheet(answer.rows ? answer : null);
  showErrors({ fields: { sheet: answer.reason } });
};
$("specimen").onsubmit = async (event) => {
  event.preventDefault();
  const fields = Object.fromEntries(inputs().map((input) => [input.dataset.key, sheet && input.dataset.key === "id" ? "" : input.value]));
  operator.set(fields.operator?.trim() ?? "");
  const form = { procedure: chosen().file, fields, sheet: sheet?.rows };
  if (attempt?.text !== JSON.stringify(form)) attempt = { text: JSON.stringify(form), id: newId() };
  $("start").disabled = true;
  const answer = await ask("api/specimens", { id: attempt.id, user: operator.get(), ...form });
  $("start").disabled = false;
  if (!answer.unanswered) attempt = null;
  if (!answer.ok) return showErrors(answer);
  if (!$("pass-box").hidden && $("pass").checked && !chosen().start_at) await send("overtake");
  say(answer.items.length > 1 ? `Queued ${answer.items.length} runs.` : `Queued ${answer.items[0].specimen}.`, true);
  build();
  location.hash = "live";
};
