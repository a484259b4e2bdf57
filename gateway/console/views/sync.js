import { call } from "../api.js";
import { badge, card, count, empty, h, id, notice, outcomeBadge, replace, table, time } from "../dom.js";
import { rejectedEvents } from "./rejected.js";

const refreshMillis = 3000;

const indexStates = {
  in_use: ["good", "In use"], loading: ["warn", "Loading"], too_large: ["warn", "Too large"],
  unavailable: ["bad", "Unavailable"], off: ["plain", "Off"],
};

function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

const tile = (title, tone, value, detail) => h(`section.card.tile.${tone}`, {}, h("h2", {}, title), h("strong", {}, value), h("p.hint", {}, detail));

function tiles({ version, problem, unapplied_entries: behind, ledger_position: position, index, rejected, rejected_removals: removals }) {
  const [indexTone, indexState] = indexStates[index.state] ?? ["plain", index.state];
  let lag = Number(behind) === 0 ? ["good", "None"] : ["warn", count(behind, "entry", "entries")];
  if (behind === undefined) lag = ["bad", "Unknown"];
  return [
    problem ? tile("Server", "bad", "Not ready", problem) : tile("Server", "good", "Ready", `relayd ${version}`),
    tile("Lag of SpiceDB", ...lag, `The ledger has ${count(position, "entry", "entries")}`),
    tile("Index", indexTone, indexState, index.state === "in_use" ? `${count(index.tuples, "tuple")}, ${duration(index.lag_seconds)} behind` : index.reason || "SpiceDB answers"),
    tile("Rejected events", removals > 0 ? "bad" : rejected > 0 ? "warn" : "good", rejected.toLocaleString(), `${removals.toLocaleString()} would have removed access`),
  ];
}

function sources(list) {
  if (list.length === 0) return empty("No source is configured. Events arrive over REST and gRPC.");
  return table("Sources", ["Source", "Kind", "State", "Waiting", "Lag", "Last event"], list.map((source) => [
    id(source.name), source.kind,
    [source.connected ? badge(source.error ? "warn" : "good", "connected") : badge("bad", "disconnected"), source.error && h("p.hint", {}, source.error)],
    ...(source.connected || Number(source.pending) > 0 ? [Number(source.pending).toLocaleString(), duration(source.lag_seconds)] : ["unknown", "unknown"]),
    source.last_event ? time(source.last_event) : "none yet",
  ]));
}

function recent(list) {
  if (list.length === 0) return empty("No event has arrived yet.");
  return table("Recent events", ["Received", "Outcome", "Type", "Source", "ID", "Sent by"], list.map(({ event, received, outcome }) => [
    time(received), outcomeBadge(outcome), id(event.type), id(event.source), id(event.id), id(event.actor),
  ]));
}

/** A region that is drawn again only when its data changes, so that a refresh leaves focus and selection alone. */
function part(element, draw) {
  let drawn;
  const update = (data) => {
    if (drawn !== (drawn = JSON.stringify(data))) replace(element, draw(data));
  };
  return { element, update };
}

async function render({ signal }) {
  const failure = part(h("div.optional"), (message) => message && notice("bad", `This page is out of date. ${message}`));
  const summary = part(h("div.tiles"), tiles);
  const sourceList = part(h("div"), sources);
  const recentList = part(h("div"), recent);
  const rejected = rejectedEvents(() => refreshOrSay());

  async function refresh() {
    const status = await call("v1/status");
    summary.update(status);
    sourceList.update(status.sources);
    recentList.update(status.recent_events);
    await rejected.refresh();
  }
  const refreshOrSay = () => refresh().then(() => failure.update(null), (error) => failure.update(error.message));
  const keepFresh = () => setTimeout(async () => {
    if (signal.aborted) return;
    if (!document.hidden) await refreshOrSay();
    keepFresh();
  }, refreshMillis);

  await refresh();
  keepFresh();
  return [failure.element, summary.element, card("Sources", sourceList.element), card("Rejected events", rejected.element), card("Recent events", recentList.element)];
}

export const sync = { name: "sync", title: "Sync health", lead: "Whether the tuples are keeping up with your events.", render };
