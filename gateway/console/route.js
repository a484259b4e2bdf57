// The address holds the view and its question, as #/check?subject=…, so that a link or Back shows them
// again. Opening an address only ever reads.

export function current() {
  const [, view, query] = location.hash.match(/^#\/([^?]*)\??(.*)$/) ?? [];
  return { view, params: Object.fromEntries(new URLSearchParams(query)) };
}

export function link(view, params = {}) {
  const query = new URLSearchParams(Object.entries(params).filter(([, value]) => value)).toString();
  return `#/${view}${query && "?" + query}`;
}

/** Notes a question in the history, without drawing the view again. */
export function remember(view, params) {
  if (location.hash !== link(view, params)) history.pushState(null, "", link(view, params));
}

/** Returns the key of a #key=… link, and takes it out of the address bar. */
export function takeKey() {
  if (!location.hash.startsWith("#key=")) return null;
  const key = new URLSearchParams(location.hash.slice(1)).get("key");
  history.replaceState(null, "", location.pathname);
  return key;
}
