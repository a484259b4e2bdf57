// The rejected events on the sync page, each with its buttons.

import { call } from "../api.js";
import { badge, count, empty, h, id, load, notice, replace, time } from "../dom.js";

const pageSize = 20;
const mostShown = 1000;

/** Returns the list and how to refresh it. It calls changed after a replay or a discard. */
export function rejectedEvents(changed) {
  const outcome = h("div.optional", { role: "status", tabindex: -1 });
  const list = h("div.stack");
  let size = pageSize;
  let drawn;

  async function act(action) {
    await load(outcome, action);
    await changed();
    outcome.focus(); // the button has gone
  }

  const replay = (event) => act(async () => {
    const { results: [result] } = await call("v1/rejected/replay", { numbers: [event.number] });
    if (!result) return notice("plain", "That event no longer waits.");
    if (result.outcome === "rejected") return notice("bad", "Event ", id(event.id), ` was rejected again: ${result.reason}`);
    return notice("good", "Event ", id(event.id), ` was replayed: ${result.outcome}.`);
  });

  const discard = (event, button) => {
    if (!button.classList.contains("danger")) return replace(button, "Discard for good").classList.add("danger");
    return act(async () => {
      await call("v1/rejected/discard", { numbers: [event.number] });
      return notice("plain", "The event was discarded.");
    });
  };

  const item = (event) => h("li", {},
    h("div.grow", {},
      h("p", {}, h("strong", {}, event.type ? id(event.type) : "Not an event"), " ", event.removes && badge("bad", "would have removed access")),
      h("p.reason", {}, event.reason),
      h("p.hint", {}, event.id && [id(event.source), " · ", id(event.id), " · "], time(event.received), " · ", count(event.attempts, "attempt")),
      h("details", {}, h("summary", {}, "The event as it came"), h("pre.wrapped", {}, event.body))),
    h("div.buttons", {},
      event.replayable && h("button.primary", { onclick: () => replay(event) }, "Replay"),
      h("button", { onclick: ({ target }) => discard(event, target) }, "Discard")));

  const showMore = () => act(async () => {
    size = Math.min(size * 4, mostShown);
  });

  async function refresh() {
    const { events, waiting } = await call("v1/rejected/list", { page_size: size });
    if (drawn === (drawn = JSON.stringify([events, waiting]))) return;
    replace(list,
      events.length > 0 ? h("ul.rows", {}, events.map(item)) : empty("None is waiting."),
      waiting > events.length && h("div.pager", {},
        h("span.hint", {}, `The oldest ${events.length} of ${waiting.toLocaleString()}`),
        size < mostShown && h("button", { onclick: showMore }, "Show more")));
  }
  return { element: h("div.stack", {}, outcome, list), refresh };
}
