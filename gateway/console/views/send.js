import { post } from "../api.js";
import { badge, card, empty, h, id, load, notice, outcomeBadge, replace, table, time } from "../dom.js";
import { firstPack } from "../question.js";

const outcomes = {
  applied: "The tuples were already as the event says.",
  stale: "Newer events had settled all of it.",
  duplicate: "It had arrived before.",
};

/** Puts each member of compact JSON on its own line. Parsing it would round an integer ID beyond 2^53. */
function indent(json) {
  let depth = 0;
  return json.replace(/"(?:[^"\\]|\\.)*"|[{}[\],:]/g, (token) => {
    if (token === "{" || token === "[") return depth++ === 0 ? `${token}\n  ` : token;
    if (token === "}" || token === "]") return --depth === 0 ? `\n${token}` : token;
    if (token === ",") return depth === 1 ? ",\n  " : ", ";
    return token === ":" ? ": " : token;
  });
}

/** Spells a CloudEvent around the data as it was typed, for the same reason. */
function cloudEvent(type, data) {
  try {
    JSON.parse(data);
  } catch (error) {
    throw new Error(`The data is not JSON: ${error.message}`);
  }
  const unique = crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
  return `{"specversion":"1.0","source":"console","id":"${unique}","type":${JSON.stringify(type)},"data":${data}}`;
}

function changeRow(tone, word, tuple) {
  return [badge(tone, word), id(tuple.resource), id(tuple.relation), [
    id(tuple.subject), tuple.subject_relation && h("span.hint", {}, `#${tuple.subject_relation}`),
    tuple.caveat && h("p.hint", {}, `with ${tuple.caveat.name}`), tuple.expires_at && h("p.hint", {}, "until ", time(tuple.expires_at)),
  ]];
}

async function deliver(type, data, preview) {
  const { results: [result] } = await post(`v1/events?${preview ? "dry_run" : "changes"}=true`, cloudEvent(type, data), "application/cloudevents+json");
  if (result.outcome === "rejected") return notice("bad", preview ? "It would be rejected: " : "Rejected: ", result.reason);
  const { added = [], removed = [], added_count: adds = 0, removed_count: removals = 0 } = result.changes ?? {};
  const rows = [...removed.map((tuple) => changeRow("bad", "− removed", tuple)), ...added.map((tuple) => changeRow("good", "+ added", tuple))];
  return card(null,
    h("div.title", {}, h("h2", {}, preview ? "What it would change" : "What it changed"), preview ? badge("plain", "nothing was sent") : outcomeBadge(result.outcome)),
    rows.length > 0 ? table("Changed tuples", ["Change", "Resource", "Relation", "Subject"], rows) : empty("No tuple changes. ", outcomes[result.outcome]),
    rows.length < adds + removals && h("p.hint", {}, `These are the first of ${adds.toLocaleString()} added and ${removals.toLocaleString()} removed.`));
}

function render({ model }) {
  if (model.event_types.length === 0) return card(null, empty("The packs map no events."));
  const unsampled = model.event_types.filter((type) => !model.packs.some((pack) => pack.samples.some((sample) => sample.type === type)));
  const groups = [...model.packs, { name: "without a sample", samples: unsampled.map((type) => ({ type, about: "", data_json: "{}" })) }]
    .filter((group) => group.samples.length > 0);
  const samples = groups.flatMap((group) => group.samples);

  const about = h("p.hint");
  const data = h("textarea", { name: "data", rows: 8, required: true, spellcheck: "false" });
  const result = h("div.stack.result", { "aria-live": "polite" });
  const startFromSample = () => {
    const sample = samples[type.selectedIndex];
    data.value = indent(sample.data_json);
    replace(about, sample.about);
    load(result, async () => null);
  };
  const type = h("select", { name: "type", onchange: startFromSample }, groups.map((group) =>
    h("optgroup", { label: group.name }, group.samples.map((sample) => h("option", {}, sample.type)))));
  type.selectedIndex = samples.indexOf(firstPack(groups).samples[0]);
  startFromSample();

  const onsubmit = (event) => {
    event.preventDefault();
    if (!result.hasAttribute("aria-busy")) load(result, () => deliver(type.value, data.value, event.submitter.value === "preview"));
  };
  return [
    h("form.card", { onsubmit },
      h("label.field", {}, "Type", type), about,
      h("label.field", {}, "Data (JSON)", data),
      h("div.buttons", {},
        h("button", { value: "preview" }, "Preview"), h("button.primary", { value: "send" }, "Send"),
        h("span.hint", {}, "Sending changes this server's real tuples."))),
    result,
  ];
}

export const send = { name: "send", title: "Send an event", lead: "Start from a pack's sample, and see the tuples that it changes.", render };
