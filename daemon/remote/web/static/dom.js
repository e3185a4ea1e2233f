// Elements and numbers. Text only ever enters the page as text nodes.

export const $ = (id) => document.getElementById(id);

export function element(name, { tone, style, ...properties } = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  if (tone) made.dataset.tone = tone;
  Object.assign(made.style, style);
  made.append(...children.filter(Boolean));
  return made;
}

export const tag = (word, tone = word) => word && element("span", { className: "tag", tone }, word);
export const small = (text) => element("small", {}, text);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const percent = (fraction) => `${100 * fraction}%`;

export const row = (title, detail, ...rest) => element("li", {}, element("div", {}, title, small(detail)), ...rest);
export const link = (href, text) => element("a", { href, target: "_blank" }, text);
export const storedFile = (...parts) => `runs/${parts.map(encodeURIComponent).join("/")}`;

/** Gets a document, or posts one. It never throws: trouble comes back as a `reason`. */
export async function ask(path, body, patience = 30_000) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    return await (await fetch(path, { ...post, signal: AbortSignal.timeout(patience) })).json();
  } catch {
    return { unanswered: true, reason: `The daemon did not answer.${body ? " It may or may not have done this." : ""}` };
  }
}

/** A choice that this browser keeps, where it is allowed to. */
export function remembered(name, value) {
  try {
    value = JSON.parse(localStorage.getItem(name)) ?? value;
  } catch {}
  const set = (fresh) => {
    value = fresh;
    try {
      localStorage.setItem(name, JSON.stringify(fresh));
    } catch {}
  };
  return { get: () => value, set };
}

const shown = new Map();

/** Rebuilds only on a change, so that focus, selection and scrolling survive. */
export function fill(id, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(id) === key) return;
  shown.set(id, key);
  $(id).replaceChildren(...build(data));
}

export function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

export function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}

export function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const moment = (time, timeStyle = "medium") => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle });

export function soon(time) {
  const [date, days] = [new Date(time), (new Date(time) - Date.now()) / 86_400_000];
  const day = date.toDateString() === new Date().toDateString() ? {} : days < 6 ? { weekday: "short" } : { month: "short", day: "numeric" };
  return date.toLocaleString([], { ...day, hour: "2-digit", minute: "2-digit" });
}

const raised = (digits) => String(digits).replace(/./g, (sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
const magnitude = (number) => Math.floor(Math.log10(Math.abs(number) || 1));

export const unitText = (unit) =>
  unit.replace("degC", "°C").replace(/\^(-?\d)/g, (_, power) => raised(power)).replace(/\/([^\s/]+)\/([^\s/]+)$/, "/($1·$2)");

/** A value to the two significant digits of its margin. */
export function withMargin(value, margin = 0) {
  if (value === null) return "–";
  const size = magnitude(Math.max(Math.abs(value), margin));
  const exponent = size >= 5 || size < -3 ? size : 0;
  const last = margin > 0 ? Math.max(magnitude(margin) - 1, size - 6) : size - 5;
  const digits = (number) => ((Math.round(number / 10 ** last) * 10 ** last) / 10 ** exponent).toFixed(Math.max(0, exponent - last));
  const text = margin > 0 ? `${digits(value)} ± ${digits(margin)}` : String(Number(digits(value)));
  if (!exponent) return text;
  return `${margin > 0 ? `(${text})` : text} × 10${raised(exponent)}`;
}
