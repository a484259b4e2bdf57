// The choice of a pack, for the views that show one at a time.

import { empty, h } from "./dom.js";
import { firstPack } from "./question.js";
import { link } from "./route.js";

/** Returns links to the packs, and what draw makes of the one in the address. */
export async function withPack(view, model, params, draw) {
  const chosen = model.packs.find((pack) => pack.name === params.pack) ?? firstPack(model.packs);
  if (!chosen) return empty("No pack is in force.");
  return [
    h("nav.tabs", { "aria-label": "Packs" }, model.packs.map((pack) =>
      h("a", { href: link(view, { pack: pack.name }), "aria-current": pack === chosen && "true" }, pack.name))),
    chosen.summary && h("p", {}, chosen.summary),
    await draw(chosen),
  ];
}
