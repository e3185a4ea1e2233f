// Past runs: finding them, and a closer look at one.

import { $, ask, element, fill, joined, link, moment, row, small, storedFile, tag, withMargin, write } from "./dom.js";
import { resultRows } from "./estimates.js";
import { isOverlaid, overlay } from "./overlay.js";
import { showTrend } from "./trend.js";

const PAGE = 10;
const TYPING_PAUSE = 200;
let [offset, asked, typing] = [0, 0];

const badge = (run) => (run.outcome !== "completed" ? tag(run.outcome ?? "unfinished") : run.fit.valid ? tag(run.verdict) : tag("no valid fit", "fail"));
const ending = (run) => element("span", { className: "ending" }, badge(run), run.report && link(storedFile(run.id, "report.html"), "Report"));

function summary(title, { time, method, simulated, revision, fields, headline }) {
  const value = headline && element("span", {}, `${withMargin(headline.value, headline.margin)} ${headline.unit}`);
  const about = joined(moment(time, "short"), method, simulated && "simulated", revision > 1 && `amended (revision ${revision})`, ...fields);
  return element("div", {}, title, headline && element("p", {}, small(headline.label), " ", value), small(about));
}

export function showLatest(runs) {
  fill("runs", runs, () => runs.map((run) => element("li", {}, summary(element("b", {}, run.specimen), run), ending(run))));
}

/** A day runs from midnight to midnight where the viewer is. */
function filters() {
  const { since, until, ...words } = Object.fromEntries(new FormData($("filters")));
  const instant = (day, time) => new Date(`${day}T${time}`).toJSON();
  const all = { ...words, since: since && instant(since, "00:00"), until: until && instant(until, "23:59:59.999") };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value));
}

export const openPast = () => search(true);

async function search(campaigns = false) {
  offset = 0;
  await list(campaigns);
  await showTrend(filters());
}

function showCampaigns(campaigns) {
  const line = ({ id, name, time }) => row(name, time ? moment(time, "short") : "", link(storedFile("campaigns", id, "report.html"), "Report"));
  $("campaigns-card").hidden = !campaigns.length;
  fill("campaigns", campaigns, () => campaigns.map(line));
}

async function list(withCampaigns = false) {
  const turn = ++asked;
  const query = new URLSearchParams({ ...filters(), offset, limit: PAGE, campaigns: withCampaigns });
  const { runs = [], total = 0, methods = [], campaigns = [], reason } = await ask(`api/runs?${query}`, undefined, 120_000);
  if (withCampaigns) showCampaigns(campaigns);
  if (turn !== asked) return;
  const select = $("filters").elements.namedItem("method");
  select.append(...methods.filter((name) => ![...select.options].some(({ value }) => value === name)).map((name) => element("option", {}, name)));
  write("found-count", reason ?? (total > PAGE ? `${offset + 1} to ${offset + runs.length} of ${total.toLocaleString()}` : String(total)));
  $("found").replaceChildren(...runs.map(line));
  $("paging").hidden = total <= PAGE;
  [$("newer").disabled, $("older").disabled] = [offset === 0, offset + PAGE >= total];
}

function line(run) {
  const tick = element("input", { type: "checkbox", checked: isOverlaid(run), ariaLabel: `Plot ${run.specimen}`, run });
  tick.onchange = async () => (tick.checked = await overlay(run, tick.checked));
  const detail = element("ul", { className: "estimates detail", hidden: true });
  const opener = element("button", { className: "opener", ariaExpanded: "false" }, run.specimen);
  opener.onclick = async () => {
    if (detail.hidden) {
      const found = await ask(`api/result?${new URLSearchParams({ run: run.id })}`);
      detail.replaceChildren(...(found.reason ? [element("li", {}, found.reason)] : resultRows(found)));
    }
    opener.ariaExpanded = String(detail.hidden);
    detail.hidden = !detail.hidden;
  };
  return element("li", {}, tick, summary(opener, run), ending(run), detail);
}

$("filters").onsubmit = (event) => event.preventDefault();
$("filters").oninput = () => (clearTimeout(typing), (typing = setTimeout(search, TYPING_PAUSE)));
$("newer").onclick = () => ((offset = Math.max(0, offset - PAGE)), list());
$("older").onclick = () => ((offset += PAGE), list());
addEventListener("overlay", () => $("found").querySelectorAll("input").forEach((tick) => (tick.checked = isOverlaid(tick.run))));
