// Turns the tree of an explanation into a graph from the subject to the resource: objects are its nodes,
// and tuples its edges.

import { h, id, time } from "./dom.js";
import { graph } from "./graph.js";

const marks = { allowed: "✓", denied: "✗", conditional: "?" };

const legend = {
  good: "holds",
  bad: "excludes the subject",
  warn: "depends on context",
  plain: "does not help",
  absent: "no such tuple",
};

// A tuple that several rules use gets the last of its tones in this list.
const weights = ["absent", "plain", "good", "warn", "bad"];

function toneOf(step, excluding) {
  if (step.result === "allowed") return excluding ? "bad" : "good";
  return step.result === "conditional" ? "warn" : "plain";
}

function collect(root, subject) {
  const person = { object: subject, first: true, asked: new Map(), absent: new Set(), open: new Map() };
  const nodes = new Map([["", person]]);
  const edges = new Map();
  const nodeFor = (object, name = "") => {
    const key = `${name}#${object}`;
    if (!nodes.has(key)) nodes.set(key, { key, object, asked: new Map(), absent: new Set(), open: new Map() });
    return nodes.get(key);
  };
  const connect = (from, to, edge) => {
    const key = JSON.stringify([from.key, to.key, edge.name, edge.tuple?.subject_relation]);
    if (weights.indexOf(edge.tone) > weights.indexOf(edges.get(key)?.tone)) edges.set(key, { from, to, ...edge });
  };

  const visit = (step, node, trail, excluding) => {
    excluding = excluding !== step.excludes;
    const tone = toneOf(step, excluding);
    if (step.kind === "permission") node.asked.set(step.name, { step, tone });
    if (step.kind === "relation" && step.result === "denied" && step.steps.length === 0 && !excluding && step.note === "no tuple") node.absent.add(step.name);
    if (step.kind !== "tuple") return step.steps.forEach((child) => visit(child, node, trail, excluding));

    const [next] = step.steps;
    const object = step.tuple.subject;
    let from = person;
    if (next) {
      // An object that the path comes back to is drawn again, so that the graph still runs one way.
      from = nodeFor(object, trail.includes(object) ? `${next.name}${trail.length}` : "");
      visit(next, from, [...trail, object], excluding);
    }
    const edge = { name: step.tuple.relation, tuple: step.tuple, note: step.note, tone };
    if (next || object === subject) connect(from, node, edge);
    else node.open.set(edge.name, edge);
  };
  visit(root, nodeFor(root.resource), [root.resource], false);
  // A tuple for everyone is mostly a flag of its object, such as "exists", and is shown inside it. It
  // becomes an edge where nothing else leads from the subject to an allow.
  const openToAll = root.result !== "denied" && ![...edges.values()].some((edge) => edge.from === person);
  for (const node of nodes.values()) {
    if (openToAll) {
      for (const edge of node.open.values()) connect(person, node, { ...edge, name: `${edge.name} (everyone)` });
      node.open.clear();
    }
    if (node.absent.size > 0) connect(person, node, { name: `not ${[...node.absent].join(", ")}`, tone: "absent" });
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}

function nodeElement({ object, asked, open, first }) {
  const colon = object.indexOf(":");
  return h(first ? "div.node.subject" : "div.node", {},
    h("span.type", {}, object.slice(0, colon)),
    h("strong", {}, id(object.slice(colon + 1))),
    [...asked.values()].map(({ step, tone }) => h(`span.asked.${tone}`, { title: `${step.name} = ${step.rule}` }, `${marks[step.result]} ${step.name}`)),
    [...open.values()].map(({ name, tuple, note, tone }) => h(`span.flag.${tone === "good" ? "plain" : tone}`, { title: note || null },
      h("span", {}, h("strong", {}, name), " for all"), tuple.event && id(tuple.event.type))));
}

function edgeElement({ name, tuple, note, tone }) {
  const event = tuple?.event;
  return h(`div.edge.${tone}`, {},
    h("strong", {}, name),
    note && h("span", {}, note),
    tuple?.expires_at && h("span", {}, "until ", time(tuple.expires_at)),
    event && h("span.event", {}, id(event.type), time(event.time), h("span", {}, id(event.source), " · ", id(event.id))));
}

export function explanationGraph(root, subject) {
  const { nodes, edges } = collect(root, subject);
  for (const node of nodes) node.element = nodeElement(node);
  for (const edge of edges) edge.element = edgeElement(edge);
  const tones = Object.keys(legend).filter((tone) => edges.some((edge) => edge.tone === tone));
  return [
    graph("The explanation as a graph", nodes, edges),
    tones.some((tone) => tone !== "good") && h("ul.legend", {}, tones.map((tone) => h(`li.${tone}`, {}, legend[tone]))),
  ];
}
