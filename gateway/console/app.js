// Signs in, draws the frame, and shows the view that the address names.

import { call, session } from "./api.js";
import { h, load, notice, replace } from "./dom.js";
import { current, link, takeKey } from "./route.js";
import { check } from "./views/check.js";
import { resources, subjects } from "./views/lookup.js";
import { matrix } from "./views/matrix.js";
import { model } from "./views/model.js";
import { send } from "./views/send.js";
import { sync } from "./views/sync.js";

// A view has a name, a title, a lead, and render({model, params, signal}); the signal says that it was left.
const menu = { Ask: [check, resources, subjects], Packs: [model, matrix], Events: [sync, send] };

const brand = () => h("div.brand", {}, h("img", { src: "console/icon.svg", alt: "", width: 28, height: 28 }), "relayd");

let shown = new AbortController();

function leaveView() {
  shown.abort();
  shown = new AbortController();
}

function showSignIn(error) {
  leaveView();
  session.end();
  document.title = "Sign in · relayd";
  const key = h("input", { name: "key", type: "password", required: true, autocomplete: "off", pattern: "\\s*[ -~]+\\s*" });
  const onsubmit = (event) => {
    event.preventDefault();
    session.start(key.value.trim());
    show(true);
  };
  replace(document.body, h("main.sign-in", {}, h("form.card", { onsubmit },
    brand(),
    h("h1", {}, "Sign in"),
    h("label.field", {}, "Key", key),
    error && notice("bad", error.message),
    h("button.primary", {}, "Sign in"),
    h("p.hint", {}, "The first key is in ", h("code", {}, "admin.key"), " in the data directory, or in ",
      h("code", {}, "RELAYD_ADMIN_KEY"), ". It is kept until this tab closes."))));
  key.focus();
}

function navigation(active) {
  return h("nav", { "aria-label": "Views" }, Object.entries(menu).map(([group, views]) => [
    h("span.group", {}, group),
    views.map((view) => h("a", { href: link(view.name), "aria-current": view === active && "page" }, view.title)),
  ]));
}

function show(takeFocus) {
  const key = takeKey();
  if (key) session.start(key);
  if (!session.key) return showSignIn();
  leaveView();
  const { view: name, params } = current();
  const view = Object.values(menu).flat().find((candidate) => candidate.name === name) ?? check;
  const { signal } = shown;
  const heading = h("h1", { tabindex: -1 }, view.title);
  const content = h("div.stack");
  document.title = `${view.title} · relayd`;
  replace(document.body, h("div.frame", {},
    h("button.skip", { onclick: () => heading.focus() }, "Skip to content"),
    h("header", {}, brand(), navigation(view), h("button.sign-out", { onclick: () => showSignIn() }, "Sign out")),
    h("main", {}, heading, h("p.lead", {}, view.lead), content)));
  if (takeFocus) heading.focus();
  // Sync health must show when questions cannot be answered, which is when the model cannot be read either.
  load(content, async () => view.render({ model: view === sync ? null : await call("v1/model"), params, signal }));
}

session.onRefused = showSignIn;
addEventListener("hashchange", () => show(true));
show(false);
