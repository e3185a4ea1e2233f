// The buttons, and the daemon's answers to them.

import { $ } from "./dom.js";

const DONE = {
  pause: "Pausing: the heat goes off.",
  resume: "Resumed.",
  abort: "Aborting: the heat goes off.",
  confirm: "Confirmed.",
  acknowledge: "Acknowledged.",
  cancel: "Cancelled.",
  submit: "Queued.",
};
const PATIENCE = 30_000;
let hiding;

export async function send(command, parameters = {}) {
  const id = `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  try {
    const response = await fetch("api/command", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ id, command, ...parameters }),
      signal: AbortSignal.timeout(PATIENCE),
    });
    const reply = await response.json();
    say(reply.ok ? DONE[command] : `Refused: ${reply.reason}`, reply.ok);
  } catch {
    say(`No answer to ${command}. It may not have been carried out.`, false);
  }
}

/** A refusal stays until it is clicked. */
function say(text, ok) {
  Object.assign($("reply"), { textContent: text, className: ok ? "" : "refused", hidden: false });
  clearTimeout(hiding);
  if (ok) hiding = setTimeout(() => ($("reply").hidden = true), 3000);
}

export function showButtons(state, queue) {
  const pending = queue.items.some((item) => item.status === "pending");
  const paused = queue.paused || state === "paused";
  $("confirm").hidden = state !== "waiting";
  $("acknowledge").hidden = !queue.held;
  $("resume").hidden = !paused;
  $("pause").hidden = paused;
  $("pause").disabled = false;
  $("abort").disabled = state === "idle" && !pending;
  $("cancel-all").hidden = !pending;
}

for (const command of ["pause", "resume", "confirm", "acknowledge"]) $(command).onclick = () => send(command);
$("abort").onclick = () => confirm("Turn the heat off and end this campaign?") && send("abort");
$("cancel-all").onclick = () => confirm("Cancel every pending run?") && send("cancel", { item: "all" });
$("submit").onclick = () => $("campaign").click();
$("reply").onclick = () => ($("reply").hidden = true);
$("campaign").onchange = async ({ target }) => {
  const campaign = await target.files[0]?.text();
  target.value = "";
  if (campaign !== undefined) send("submit", { campaign });
};
