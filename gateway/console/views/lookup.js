import { call } from "../api.js";
import { badge, card, count, empty, h, id, load, notice, replace } from "../dom.js";
import { questionForm } from "../question.js";
import { link } from "../route.js";

const pageSize = 25;

const idList = (ids) => ids.flatMap((each, i) => [i > 0 && ", ", id(each)]);

/** Pages through a lookup. The open field is "resource" or "subject", whichever is being listed. */
async function pages(path, open, request, values) {
  const type = request[`${open}_type`];
  const tokens = [""]; // of the pages up to the one shown
  let next = "";
  const body = h("div.stack");
  const range = h("span.hint");
  // Disabling a button would drop the keyboard's focus, so the two are only marked.
  const turner = (text, turn) => h("button", {
    onclick: ({ target }) => {
      if (target.ariaDisabled === "true" || body.hasAttribute("aria-busy")) return;
      turn();
      load(body, fetchPage);
    },
  }, text);
  const back = turner("Previous", () => tokens.pop());
  const forward = turner("Next", () => tokens.push(next));
  const pager = h("div.pager", {}, range, back, forward);

  const row = (name, conditional) => {
    const { subject, permission, resource, context, subject_relation } = { ...values, [open]: `${type}:${name}` };
    return h("li", {},
      h("span.grow", {}, h("span.hint", {}, `${type}:`), id(name)),
      conditional && badge("warn", "depends on context"),
      name !== "*" && h("a", { href: link("check", { subject, permission, resource, context, subject_relation }), "aria-label": `Why ${name}?` }, "Why?"));
  };

  async function fetchPage() {
    back.ariaDisabled = tokens.length === 1;
    forward.ariaDisabled = true;
    const page = await call(path, { ...request, page_size: pageSize, page_token: tokens.at(-1) });
    const before = (tokens.length - 1) * pageSize;
    next = page.next_page_token;
    forward.ariaDisabled = next === "";
    pager.hidden = tokens.length === 1 && next === "";
    replace(range, `${before + 1}–${before + page.ids.length} of ${page.total.toLocaleString()}`);
    const rows = [...page.ids.map((name) => row(name, false)), ...page.conditional_ids.map((name) => row(name, true))];
    return [
      h("div.title", {}, h("h2", {}, page.everyone ? "Everyone" : count(page.total, open)), badge("plain", `answered by ${page.answered_by}`)),
      page.everyone && notice("good", `Every ${type} has this permission`, page.except.length > 0 && [", except ", idList(page.except)], "."),
      rows.length > 0 ? h("ul.rows", {}, rows) : !page.everyone && empty("Nothing matches."),
    ];
  }
  replace(body, await fetchPage());
  return card(null, body, pager);
}

function lookupView(open, title, lead, fields) {
  const name = `${open}s`;
  const answer = (request, values) => pages(`v1/lookup/${name}`, open, request, values);
  return { name, title, lead, render: ({ model, params }) => questionForm({ view: name, model, params, fields, submit: "Look up", answer }) };
}

export const resources = lookupView("resource", "Resources", "What can this person reach?", ["subject", "permission", "resource_type"]);

export const subjects = lookupView("subject", "Subjects", "Who can reach this?", ["resource", "permission", "subject_type"]);
