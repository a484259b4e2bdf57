import { call } from "../api.js";
import { card, empty, h, load, scroller } from "../dom.js";
import { withPack } from "../packs.js";

const cells = {
  yes: { tone: "good", mark: "✓", meaning: "allowed" },
  limited: { tone: "warn", mark: "◐", meaning: "a narrower right" },
  conditional: { tone: "warn", mark: "?", meaning: "depends on context" },
  no: { tone: "plain", mark: "–", meaning: "denied" },
};

const mark = (name) => h(`span.mark.${cells[name].tone}`, { role: "img", "aria-label": name, title: cells[name].meaning }, cells[name].mark);

async function draw(name) {
  const { packs } = await call("v1/model", { matrix_of: name });
  const found = packs.find((pack) => pack.name === name).matrix;
  if (!found) return card(null, empty("This pack has no ", h("code", {}, "matrix.yaml"), "."));
  const used = Object.keys(cells).filter((cell) => found.rows.some((row) => row.cells.includes(cell)));
  return card(null,
    h("p.key", {}, used.map((cell) => h("span", {}, mark(cell), " ", cells[cell].meaning))),
    scroller(`The access matrix of ${name}`, h("table.matrix", {},
      h("thead", {}, h("tr", {}, ["Action", ...found.roles].map((role) => h("th", { scope: "col" }, role.replaceAll("_", " "))))),
      h("tbody", {}, found.rows.map((row) => h("tr", {},
        h("th", { scope: "row" }, row.action, row.when && h("p.hint", {}, row.when)),
        row.cells.map((cell) => h("td", {}, mark(cell)))))))));
}

export const matrix = {
  name: "matrix",
  title: "Access matrix",
  lead: "Which role may do what. Every cell is SpiceDB's answer in the pack's own scenario.",
  render: ({ model, params }) => withPack("matrix", model, params, (pack) => {
    const region = h("div", {}, card(null, empty("Asking SpiceDB for every cell…")));
    load(region, () => draw(pack.name));
    return region;
  }),
};
