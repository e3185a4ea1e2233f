// The queue, and the time that is left.

import { send } from "./commands.js";
import { $, duration, element, fill, joined, row, soon, tag, write } from "./dom.js";

const MOST_ITEMS = 200;
const waits = (item) => item.status === "pending" && item.start_at && new Date(item.start_at) > Date.now();

/** The first item whose campaign waits for its time, if there is one. */
export const firstWaiting = ({ items }) => items.find(waits);

/** `latest` runs know of any amendment, which the queue does not. */
export function showQueue(queue, latest) {
  const { items } = queue;
  const pending = items.filter((item) => item.status === "pending");
  const waiting = firstWaiting(queue);
  $("overtake").hidden = !waiting || pending.slice(pending.indexOf(waiting)).every(waits);
  $("cancel-all").hidden = !pending.length;
  const open = items.findIndex((item) => item.status === "pending" || item.status === "running");
  const first = Math.max(0, Math.min(items.length - MOST_ITEMS, open < 0 ? Infinity : open - 5));
  const listed = items.slice(first, first + MOST_ITEMS);
  const amended = new Map(latest.filter(({ revision }) => revision > 1).map(({ id, verdict }) => [id, verdict ?? "amended"]));
  fill("queue", [listed, waiting?.id, [...amended]], () => listed.map((item) => line(item, pending, amended.get(item.run))));
}

function line(item, pending, amendedVerdict) {
  const { id, specimen, method, campaign, status, attempts, outcome, verdict } = item;
  const button = (text, title, command, keys, disabled = false) =>
    element("button", { title, ariaLabel: title, disabled, onclick: () => send(command, { item: id, ...keys }) }, text);
  const move = (text, words, other) => button(text, `Move ${specimen} ${words}`, "move", { to: other?.id }, !other);
  const place = pending.indexOf(item);
  const moves = pending.length > 1 && [move("⇈", "to the front", place && pending[0]), move("↑", "up", pending[place - 1]), move("↓", "down", pending[place + 1])];
  const buttons = status === "pending" ? [...(moves || []), button("Cancel", "Cancel", "cancel")] : status === "running" ? [] : [button("Retest", `Retest ${specimen}`, "retest")];
  const detail = joined(`item ${id}`, campaign, method, attempts > 1 && `attempt ${attempts}`, waits(item) && `starts ${soon(item.start_at)}`);
  const word = status === "done" ? (verdict ?? status) : status === "failed" && outcome !== "completed" ? outcome : status;
  return row(specimen, detail, element("span", { className: "commands" }, ...buttons), status !== "pending" && tag(amendedVerdict ?? word ?? status));
}

/** `elapsed` is that of the run under way. A simulated rig's clock may race, so it gets no time of day. */
export function showTimeLeft({ items, forecast }, elapsed, simulated) {
  const pending = items.filter((item) => item.status === "pending").length;
  const run = forecast?.run && elapsed !== null ? forecast.run - elapsed : null;
  write("left", run === null ? "" : run > 0 ? `about ${duration(Math.max(run, 120))} left` : "taking longer than expected");
  const waited = forecast?.not_before ? (new Date(forecast.not_before) - Date.now()) / 1000 : 0;
  const all = pending && forecast && Math.max(Math.max(run, 0) + forecast.pending, waited);
  const end = all && !simulated && `done by about ${soon(Date.now() + 1000 * all)}`;
  write("queue-count", joined(pending && `${pending} pending`, all && `about ${duration(all)} left`, end));
}
