// Builds the page. Strings always become text nodes, so no ID can turn into markup.

/** Makes an element. The tag may carry classes, as in "p.hint"; attributes named on* are listeners. */
export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  return fill(element, attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return replace(element, children);
}

/** Replaces an element's children. Lists are flattened, and false, null and "" are left out. */
export function replace(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child !== "" && child != null));
  return element;
}

/** Shows an application's text exactly, and keeps its direction marks from reordering what is around it. */
export const id = (text) => h("bdi.id", {}, text);

/** The tone is good, bad, warn or plain. */
export const badge = (tone, text) => h(`span.badge.${tone}`, {}, text);

export const notice = (tone, ...content) => h(`div.notice.${tone}`, { role: tone === "bad" && "alert" }, content);

export const empty = (...content) => h("p.empty", {}, content);

export const card = (title, ...content) => h("section.card", {}, title && h("h2", {}, title), content);

/** A region that scrolls sideways in a narrow window, by keyboard too. */
export const scroller = (label, content) => h("div.scroller", { tabindex: 0, role: "region", "aria-label": label }, content);

export function table(label, headings, rows) {
  return scroller(label, h("table.list", {},
    h("thead", {}, h("tr", {}, headings.map((heading) => h("th", { scope: "col" }, heading)))),
    h("tbody", {}, rows.map((cells) => h("tr", {}, cells.map((cell, i) => h("td", { "data-heading": headings[i] }, h("div", {}, cell))))))));
}

export function time(text) {
  const shown = new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
  return h("time", { datetime: text, title: text }, shown);
}

export const count = (n, noun, plural = noun + "s") => `${Number(n).toLocaleString()} ${Number(n) === 1 ? noun : plural}`;

const outcomeTones = { applied: "good", rejected: "bad", stale: "warn" };

export const outcomeBadge = (outcome) => badge(outcomeTones[outcome] ?? "plain", outcome);

/**
 * Fills a region with what an async function returns, or with its error. If loads overlap only the
 * last one shows, so an answer is never displayed under a later question.
 */
export async function load(region, produce) {
  const turn = (region.turn = Symbol());
  region.setAttribute("aria-busy", "true");
  const content = await produce().catch((error) => notice("bad", error.message));
  if (region.turn !== turn) return;
  replace(region, content);
  region.removeAttribute("aria-busy");
}
