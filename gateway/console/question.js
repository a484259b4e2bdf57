// The form that the three questions share, with completion from the model.

import { h, load, replace } from "./dom.js";
import { remember } from "./route.js";

const typeOf = (object = "") => object.split(":")[0];

const names = (list) => list.map((item) => item.name);

/** What each field offers, given the other fields. */
const suggestions = {
  subject: (model) => names(model.types).map((name) => `${name}:`),
  subject_type: (model) => names(model.types),
  resource: (model) => suggestions.resource_type(model).map((name) => `${name}:`),
  resource_type: (model) => names(model.types.filter((type) => type.permissions.length > 0)),
  permission(model, values) {
    const chosen = model.types.filter((type) => type.name === (values.resource_type ?? typeOf(values.resource)));
    return (chosen.length > 0 ? chosen : model.types).flatMap((type) => names(type.permissions));
  },
  subject_relation(model, values) {
    const type = model.types.find((candidate) => candidate.name === (values.subject_type ?? typeOf(values.subject)));
    return type ? names([...type.relations, ...type.permissions]) : [];
  },
};

const labels = {
  subject: "Subject", subject_type: "Subject type", subject_relation: "Subject relation",
  permission: "Permission", resource: "Resource", resource_type: "Resource type",
};

/** The pack to show first: the manual's examples are from sites. */
export const firstPack = (packs) => packs.find((pack) => pack.name === "sites") ?? packs[0];

function exampleOf(model) {
  const example = firstPack(model.packs.filter((pack) => pack.example))?.example;
  if (!example) return null;
  return { ...example, subject_type: typeOf(example.subject), resource_type: typeOf(example.resource) };
}

function requestOf({ context, ...values }) {
  if (!context?.trim()) return values;
  try {
    return { ...values, context: JSON.parse(context) };
  } catch (error) {
    throw new Error(`The context is not JSON: ${error.message}`);
  }
}

/**
 * Returns a form with the named fields and a region for its answer, which answer(request, values) makes.
 * The question in the address, or else a pack's example, is asked at once.
 */
export function questionForm({ view, model, params, fields, submit, answer }) {
  const start = fields.some((name) => params[name]) ? params : Object.fromEntries(fields.map((name) => [name, exampleOf(model)?.[name]]));
  const lists = {};
  const input = (name, attributes) => h("input", { name, value: start[name], autocomplete: "off", autocapitalize: "none", spellcheck: "false", ...attributes });
  const field = (name) => {
    lists[name] = h("datalist", { id: `${name}-options` });
    const placeholder = name === "subject" || name === "resource" ? "type:id" : null;
    return h("label.field", {}, labels[name], input(name, { list: lists[name].id, required: fields.includes(name), placeholder }), lists[name]);
  };
  const form = h("form.card", {},
    h("div.fields", {}, fields.map(field), h("button.primary", {}, submit)),
    h("details", { open: Boolean(start.context || start.subject_relation) },
      h("summary", {}, "Context and subject relation"),
      h("div.fields", {},
        h("label.field.wide", {}, "Context for caveats (JSON)", input("context", { placeholder: '{"ip": "10.0.0.7"}' })),
        field("subject_relation"))));
  const result = h("div.stack.result", { "aria-live": "polite" });
  const values = () => Object.fromEntries(new FormData(form));

  const suggest = (event) => {
    for (const [name, list] of Object.entries(lists)) {
      if (name === event?.target.name) continue; // its list may be open
      replace(list, [...new Set(suggestions[name](model, values()))].sort().map((value) => h("option", { value })));
    }
  };
  const ask = (asked) => load(result, async () => answer(requestOf(asked), asked));
  form.addEventListener("input", suggest);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    remember(view, values());
    ask(values());
  });
  suggest();
  if (fields.every((name) => start[name])) ask(values());
  return [form, result];
}
