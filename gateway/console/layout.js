// Lays a directed graph out in layers. It knows sizes and nothing of the page.
//
// A box has `along`, its size in the direction of the edges, and `across`. Layout sets `at` and `offset`,
// its centre in those two directions.

const gap = 12;

/**
 * Places the nodes and each edge's label, and gives each edge the `route` of boxes that it passes.
 * A node marked `first` gets the first layer to itself. Returns the size of the whole.
 */
export function layOut(nodes, edges, layerGap) {
  const forward = withoutCycles(nodes, edges);
  const layers = intoLayers(nodes, forward);
  for (let sweep = 0; sweep < 6; sweep++) untangle(layers, sweep % 2 === 0 ? "after" : "before");
  for (const layer of layers) settle(layer, () => 0);
  for (let sweep = 0; sweep < 100; sweep++) {
    for (const layer of layers) settle(layer, (box) => mean([...box.before, ...box.after], "offset", box.offset));
  }
  for (const edge of edges) straighten(edge, layers);
  const boxes = layers.flat();
  const low = Math.min(...boxes.map((box) => box.offset - box.across / 2));
  for (const box of boxes) box.offset -= low;
  let along = -layerGap;
  for (const layer of layers) {
    const depth = Math.max(0, ...layer.map((box) => box.along));
    for (const box of layer) Object.assign(box, { at: along + layerGap + depth / 2, depth });
    along += layerGap + depth;
  }
  return { along, across: Math.max(...boxes.map((box) => box.offset + box.across / 2)) };
}

/** Returns each edge as a start and an end, swapped where it would close a cycle. */
function withoutCycles(nodes, edges) {
  const forward = [];
  const open = new Set();
  const done = new Set();
  const visit = (node) => {
    if (open.has(node) || done.has(node)) return;
    open.add(node);
    for (const edge of edges.filter((candidate) => candidate.from === node)) {
      const swapped = open.has(edge.to);
      forward.push({ edge, swapped, start: swapped ? edge.to : node, end: swapped ? node : edge.to });
      visit(edge.to);
    }
    open.delete(node);
    done.add(node);
  };
  nodes.forEach(visit);
  return forward;
}

/** Puts nodes in the even layers, and gives an edge a box in each layer between. */
function intoLayers(nodes, forward) {
  const heights = new Map();
  const heightOf = (node) => {
    if (!heights.has(node)) heights.set(node, Math.max(0, ...forward.filter(({ start }) => start === node).map(({ end }) => heightOf(end) + 2)));
    return heights.get(node);
  };
  const others = nodes.filter((node) => !node.first);
  const top = Math.max(0, ...others.map(heightOf)) + (others.length < nodes.length ? 2 : 0);
  const placed = new Map(nodes.map((node) => [node, node.first ? 0 : top - heightOf(node)]));
  const layerOf = (node) => placed.get(node);
  // A node with more edges in than out moves up to what points at it, which shortens the edges in all.
  for (const node of others.sort((a, b) => layerOf(a) - layerOf(b))) {
    const into = forward.filter(({ end }) => end === node);
    if (into.length > forward.filter(({ start }) => start === node).length) {
      placed.set(node, Math.max(...into.map(({ start }) => layerOf(start))) + 2);
    }
  }
  const layers = Array.from({ length: top + 1 }, () => []);
  const add = (box, layer) => {
    layers[layer].push(Object.assign(box, { before: [], after: [], layer, order: layers[layer].length }));
    return box;
  };
  for (const node of nodes) add(node, layerOf(node));
  for (const { edge, swapped, start, end } of forward) {
    const route = [start];
    for (let layer = layerOf(start) + 1; layer < layerOf(end); layer++) {
      route.push(add(layer === layerOf(end) - 1 ? edge.label : { along: 0, across: 0 }, layer));
    }
    route.push(end);
    for (let i = 1; i < route.length; i++) {
      route[i - 1].after.push(route[i]);
      route[i].before.push(route[i - 1]);
    }
    edge.route = swapped ? route.reverse() : route;
  }
  return layers;
}

const mean = (boxes, key, otherwise) => (boxes.length > 0 ? boxes.reduce((sum, box) => sum + box[key], 0) / boxes.length : otherwise);

/** Sorts each layer by where its neighbours on one side are, which removes most crossings. */
function untangle(layers, side) {
  for (const layer of side === "before" ? layers : [...layers].reverse()) {
    const weights = new Map(layer.map((box) => [box, mean(box[side], "order", box.order)]));
    layer.sort((a, b) => weights.get(a) - weights.get(b)).forEach((box, i) => (box.order = i));
  }
}

/** Moves a layer's boxes as near to where they want to be as their order allows: those that collide move as one. */
function settle(layer, wanted) {
  const blocks = [];
  const packed = new Map();
  let end = 0;
  for (const box of layer) {
    packed.set(box, end + box.across / 2);
    end += box.across + gap;
    let block = { boxes: [box], pull: wanted(box) - packed.get(box) };
    while (blocks.length > 0 && shiftOf(blocks.at(-1)) > shiftOf(block)) {
      const previous = blocks.pop();
      block = { boxes: [...previous.boxes, ...block.boxes], pull: previous.pull + block.pull };
    }
    blocks.push(block);
  }
  for (const block of blocks) {
    for (const box of block.boxes) box.offset = packed.get(box) + shiftOf(block);
  }
}

/** Lines the rest of an edge up with its label, as far as the boxes beside it leave room. */
function straighten({ route, label }, layers) {
  for (const box of route.slice(1, -1).filter((each) => each !== label)) {
    const [before, after] = [layers[box.layer][box.order - 1], layers[box.layer][box.order + 1]];
    const low = before ? before.offset + before.across / 2 + gap : -Infinity;
    const high = after ? after.offset - after.across / 2 - gap : Infinity;
    box.offset = Math.min(Math.max(label.offset, low), high);
  }
}

const shiftOf = (block) => block.pull / block.boxes.length;
