import { badge, card, h, replace } from "../dom.js";
import { choose, graph } from "../graph.js";
import { withPack } from "../packs.js";

/** Leaves out mirrors, which repeat another relation, and relations that only everyone can hold, which are flags. */
function relationsFrom(subjectType, type) {
  return type.relations
    .filter((relation) => !relation.mirror_of && relation.subject_types.includes(subjectType) && !relation.subjects.every((subject) => subject.includes(":*")))
    .map((relation) => relation.name);
}

/** One edge joins two types, with all of the second's relations that take the first. */
function diagram(types, onChoice) {
  const nodes = types.map((type) => ({
    type,
    element: h("button.node", { "aria-pressed": "false", onclick: () => mark(type) },
      h("strong", {}, type.name),
      relationsFrom(type.name, type).map((name) => h("span.asked", {}, `↻ ${name}`))),
  }));
  const edges = nodes.flatMap((to) => nodes.filter((from) => from !== to).flatMap((from) => {
    const names = relationsFrom(from.type.name, to.type);
    const element = h("div.edge.plain.relations", {}, names.map((name) => h("span", {}, name)));
    return names.length > 0 ? { from, to, tone: "plain", element } : [];
  }));
  function mark(type) {
    for (const node of nodes) node.element.ariaPressed = node.type === type;
    for (const edge of edges) choose(edge, edge.from.type === type || edge.to.type === type);
    onChoice(type);
  }
  return { element: graph("The types and their relations", nodes, edges), mark };
}

function definitions(title, items, spell) {
  return items.length > 0 && [h("h3", {}, title), h("dl", {}, items.map((item) => [
    h("dt", {}, item.name),
    h("dd", {}, h("code", {}, spell(item).split(" ").map((word) => [h("span.word", {}, word), " "])), item.mirror_of && [" ", badge("plain", `mirrors ${item.mirror_of}`)], item.comment && h("p.hint", {}, item.comment)),
  ]))];
}

function draw(whole, pack) {
  const inPack = (definition) => pack.definitions.includes(definition.name);
  const types = whole.types.filter(inPack);
  const caveats = whole.caveats.filter(inPack);
  const rules = h("section.card.rules", { "aria-live": "polite" });
  const { element, mark } = diagram(types, (type) => {
    // A type that several packs define has the comment of only one of them.
    const shared = whole.packs.filter((other) => other.definitions.includes(type.name)).length > 1;
    replace(rules,
      h("h2", {}, type.name),
      h("p.hint", {}, shared ? "Several packs share this type." : type.comment),
      definitions("Relations", type.relations, (relation) => relation.subjects.join(" | ")),
      definitions("Permissions", type.permissions, (permission) => permission.rule));
  });
  mark(types.find((type) => pack.example?.resource.startsWith(`${type.name}:`)) ?? types.at(-1));
  element.addEventListener("click", ({ target }) => target.closest(".node") && rules.firstChild.scrollIntoView({ block: "nearest" }));
  return [
    card(null, h("p.hint", {}, "An arrow runs from a subject to the type on which it holds the relations. Choose a type to see its rules below."), element),
    rules,
    caveats.length > 0 && card(null, definitions("Caveats", caveats, (caveat) => caveat.parameters.join(", "))),
  ];
}

export const model = {
  name: "model",
  title: "Model",
  lead: "The types of each pack, and how they relate.",
  render: ({ model: whole, params }) => withPack("model", whole, params, (pack) => draw(whole, pack)),
};
