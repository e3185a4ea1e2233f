// The buttons, and the daemon's answers to them.

import { $, ask, remembered } from "./dom.js";

const DONE = {
  pause: "Pausing: the heat goes off.",
  resume: "Resumed.",
  abort: "Aborting: the heat goes off.",
  confirm: "Confirmed.",
  acknowledge: "Acknowledged.",
  cancel: "Cancelled.",
  submit: "Queued.",
  retest: "Queued again.",
  move: "Moved.",
  overtake: "The other work goes first.",
};
const SPOILS = "Pausing turns the heat off, and that spoils this run: on Resume it starts again from the beginning. Pause?";
let hiding;
let measuring = false;

/** The name last typed into the form, which goes on record with each command. */
export const operator = remembered("operator", "");
export const newId = () => `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;

export async function send(command, parameters = {}) {
  const { ok, unanswered, reason } = await ask("api/command", { id: newId(), user: operator.get(), command, ...parameters });
  say(ok ? DONE[command] : unanswered ? reason : `Refused: ${reason}`, ok);
  return ok;
}

/** A refusal stays until it is clicked. */
export function say(text, ok) {
  Object.assign($("reply"), { textContent: text, className: ok ? "" : "refused", hidden: false });
  clearTimeout(hiding);
  if (ok) hiding = setTimeout(() => ($("reply").hidden = true), 3000);
}

export function showButtons({ state: change, running, estimate }, queue) {
  const state = change?.state;
  const pending = queue.items.some((item) => item.status === "pending");
  const paused = queue.paused || state === "paused";
  const asks = state === "waiting" && $("confirmation").hidden;
  measuring = running && !estimate?.final && !["cool", "fault"].includes(state);
  $("confirmation").hidden = state !== "waiting";
  // Ready for a scanner, unless someone is typing elsewhere or it would raise a phone's keyboard.
  if (asks && document.body.dataset.view === "live" && matchMedia("(pointer: fine)").matches) $("mounted").focus({ preventScroll: true });
  $("acknowledge").hidden = !queue.held;
  $("resume").hidden = !paused;
  $("pause").hidden = paused;
  $("pause").disabled = false;
  $("abort").disabled = state === "idle" && !pending;
}

for (const command of ["resume", "acknowledge", "overtake"]) $(command).onclick = () => send(command);
$("pause").onclick = () => (!measuring || confirm(SPOILS)) && send("pause");
$("confirmation").onsubmit = async (event) => {
  event.preventDefault();
  if (await send("confirm", { specimen: $("mounted").value.trim() || undefined })) $("mounted").value = "";
  else $("mounted").select();
};
$("abort").onclick = () => confirm("Turn the heat off and end this campaign?") && send("abort");
$("cancel-all").onclick = () => confirm("Cancel every pending run?") && send("cancel", { item: "all" });
$("submit").onclick = () => $("campaign").click();
$("reply").onclick = () => ($("reply").hidden = true);
$("campaign").onchange = async ({ target }) => {
  const campaign = await target.files[0]?.text();
  target.value = "";
  if (campaign !== undefined) send("submit", { campaign });
};
