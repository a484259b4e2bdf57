// Draws a directed graph: its boxes are ordinary elements, over one picture of the lines.

import { h, replace, scroller, svg } from "./dom.js";
import { layOut } from "./layout.js";

const arrow = 8;

/** Makes an edge stand out, or stops that. */
export function choose(edge, chosen) {
  for (const part of [edge.element, edge.line]) part?.classList.toggle("chosen", chosen);
}

/**
 * A node is {element, first}, and an edge {from, to, element, tone} between two different nodes. The graph
 * runs left to right where that fits, and otherwise downwards.
 */
export function graph(label, nodes, edges) {
  for (const edge of edges) edge.label = { element: edge.element };
  const boxes = [...nodes, ...edges.map((edge) => edge.label)];
  const lines = svg("svg", { "aria-hidden": "true" });
  const canvas = h("div.graph", {}, lines, boxes.map((box) => box.element));
  const region = scroller(label, canvas);

  const arrange = (sideways) => {
    for (const box of boxes) {
      const { offsetWidth: width, offsetHeight: height } = box.element;
      [box.along, box.across] = sideways ? [width, height] : [height, width];
    }
    const xy = (along, across) => (sideways ? [along, across] : [across, along]);
    const size = layOut(nodes, edges, sideways ? 38 : 28);
    const [width, height] = xy(size.along, size.across);
    return { xy, width, height };
  };
  const draw = (room) => {
    const [sideways, downwards] = [arrange(true), arrange(false)];
    const { xy, width, height } = arrange(sideways.width <= Math.max(room, downwards.width));
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    for (const box of boxes) {
      const [x, y] = xy(box.at - box.along / 2, box.offset - box.across / 2);
      Object.assign(box.element.style, { left: `${Math.round(x)}px`, top: `${Math.round(y)}px` });
    }
    replace(lines, edges.map((edge) => line(edge, xy)));
    canvas.classList.add("drawn");
    region.scrollLeft = (width - room) / 2;
  };

  let drawnFor = 0;
  new ResizeObserver(() => {
    const room = region.clientWidth;
    if (room > 0 && room !== drawnFor) requestAnimationFrame(() => draw((drawnFor = room)));
  }).observe(region);
  return region;
}

/** A line runs straight through each layer and bends only between them, so it passes behind no other box. */
function line(edge, xy) {
  const { route } = edge;
  const [first, last] = [route[0], route.at(-1)];
  const sign = Math.sign(last.at - first.at);
  const tip = last.at - (sign * last.along) / 2;
  let path = `M${xy(first.at, first.offset)}`;
  for (let i = 1; i < route.length; i++) {
    const [from, to] = [route[i - 1], route[i]];
    const leave = from.at + (sign * from.depth) / 2;
    const enter = to.at - sign * (to.depth / 2 + (to === last ? arrow : 0));
    const middle = (leave + enter) / 2;
    path += `L${xy(leave, from.offset)}C${xy(middle, from.offset)} ${xy(middle, to.offset)} ${xy(enter, to.offset)}`;
  }
  const base = tip - sign * arrow;
  edge.line = svg("g", { class: `${edge.tone} ${edge.element.classList.contains("chosen") ? "chosen" : ""}` },
    svg("path", { d: `${path}L${xy(base, last.offset)}` }),
    svg("polygon", { points: `${xy(tip, last.offset)} ${xy(base, last.offset - arrow / 2)} ${xy(base, last.offset + arrow / 2)}` }));
  return edge.line;
}
