// The station now: the verdict, alerts, instruments, backlog, disk and clock.

import { Refusal, get } from "./api.js";
import { find, html, show } from "./dom.js";
import * as format from "./format.js";
import { HEALTH } from "./health.js";

const STATE_TONES = { observing: "good", connecting: "warn", stopped: "warn", fault: "bad" };
const CLOCK_TONES = { unsynchronised: "warn", unset: "bad" };
const LONG_OUTBOX = 1000; // a broker that is there takes this many in seconds

let last = null;

export async function refreshStatus() {
  let status;
  try {
    status = await get("api/status");
  } catch (error) {
    return showLost(error);
  }
  last = { status, heardMs: Date.now() };
  const nowS = format.seconds(status.clock.time);
  document.body.classList.remove("lost");
  show(find("#lost"));
  show(find("#station"), status.station);
  const uptime = format.duration(nowS - format.seconds(status.started));
  show(find("#software"), `${format.capital(status.software)} · running for ${uptime}`);
  showVerdict(...verdict(status));
  if (status.hub) showCopy(status.hub);
  showList("#alerts", status.alerts.map(alert));
  showList(
    "#instruments",
    Object.entries(status.instruments).map(([name, each]) => instrument(name, each, nowS)),
  );
  show(find("#vitals"), clock(status.clock), backlog(status.backlog), disk(status));
  find("#vitals").hidden = false;
}

function showLost(error) {
  const refused = error instanceof Refusal;
  const cause = refused
    ? `The station cannot report: ${error.message}.`
    : "No contact with the station.";
  const since = last && format.moment(format.seconds(last.status.clock.time));
  document.body.classList.add("lost");
  show(find("#lost"), cause, since && ` What you see is from ${since} UTC.`, " Trying again.");
  const silence = last && format.duration((Date.now() - last.heardMs) / 1000);
  showVerdict("bad", refused ? "No report" : "No contact", last ? `Last heard ${silence} ago` : "");
}

/** At a hub, the status is the last one that was heard. */
function showCopy({ last_contact, complete_until }) {
  const at = (time) => (time ? format.moment(format.seconds(time)) : "never");
  const back = html("a", { href: "../../" }, "‹ All stations");
  show(
    find("#copy"),
    back,
    html("div", {}, `Last heard: ${at(last_contact)}`),
    html("div", {}, `Complete until: ${at(complete_until)}`),
  );
  find("#copy").hidden = false;
}

function verdict({ instruments, alerts, backlog, hub }) {
  if (hub && ["silent", "cut_off", "offline"].includes(hub.health)) {
    return [...HEALTH[hub.health], `${hub.cause}. Below is its last report.`];
  }
  const named = (...states) =>
    Object.keys(instruments).filter((name) => states.includes(instruments[name].state));
  const [faulty, absent] = [named("fault"), named("connecting", "stopped")];
  if (faulty.length) return ["bad", "Needs attention", `Fault in ${faulty.join(", ")}`];
  if (alerts.length) return ["warn", "Needs a look", format.plural(alerts.length, "alert")];
  if (absent.length) return ["warn", "Not all connected", `Waiting for ${absent.join(", ")}`];
  if (backlog.unpublished > LONG_OUTBOX) {
    return ["warn", "Publishing is behind", `${format.count(backlog.unpublished)} messages wait`];
  }
  if (hub?.health === "incomplete") return [...HEALTH.incomplete, hub.cause];
  const total = format.plural(Object.keys(instruments).length, "instrument");
  return ["good", "All is well", `${total}, no alerts`];
}

function showVerdict(tone, headline, detail) {
  find("#verdict").dataset.tone = tone;
  show(find("#verdict h2"), headline);
  show(find("#verdict p"), detail);
  document.title = [last?.status.station, headline, "Aureole"].filter(Boolean).join(" · ");
}

function showList(section, items) {
  find(section).hidden = !items.length;
  show(find(`${section} ul`), items);
}

function alert({ source, message, since }) {
  const when = html(
    "span",
    { class: "quiet" },
    `since ${format.moment(format.seconds(since) || 0)}`,
  );
  const head = html("div", { class: "row" }, html("strong", {}, source), when);
  return html("li", {}, head, html("p", {}, message));
}

function instrument(name, { type, state, reason, identity, last_reading }, nowS) {
  const who = html("span", { title: identity ?? type }, html("strong", {}, name));
  const doing = html("span", { class: "state" }, format.capital(state));
  const age = last_reading && format.duration(nowS - format.seconds(last_reading));
  const read = html("span", {}, age ? `read ${age} ago` : "none since the start");
  return html(
    "li",
    { "data-tone": STATE_TONES[state] ?? "idle" },
    html("div", { class: "row" }, who, doing),
    html("div", { class: "row quiet" }, html("span", {}, reason), read),
  );
}

function vital(name, value, tone, ...details) {
  return html(
    "div",
    { "data-tone": tone },
    html("dt", { class: "label" }, name),
    html("dd", { class: "value" }, value),
    html("dd", { class: "quiet" }, details),
  );
}

function clock({ time, quality }) {
  const nowS = format.seconds(time);
  const detail = `${format.date(nowS)} · ${quality}`;
  return vital("Clock", `${format.second(nowS)} UTC`, CLOCK_TONES[quality], detail);
}

function backlog({ unstored, unprocessed, unpublished }) {
  const [store, process, publish] = [unstored, unprocessed, unpublished].map(format.count);
  return vital(
    "Backlog",
    format.count(unstored + unprocessed + unpublished),
    unpublished > LONG_OUTBOX ? "warn" : null,
    `${store} to store · ${process} to process · ${publish} to publish`,
  );
}

function disk({ disk: { free_bytes, total_bytes }, alerts }) {
  const used = `${Math.round(100 - (100 * free_bytes) / total_bytes)}%`;
  return vital(
    "Disk",
    `${format.bytes(free_bytes)} free`,
    alerts.some(({ code }) => code === "disk_low") ? "warn" : null,
    html("div", { class: "gauge" }, html("div", { style: { width: used } })),
    `${used} of ${format.bytes(total_bytes)} in use`,
  );
}
