// Calls the server that served the page. The key is kept for this tab only.

const keyName = "relayd.key";

export const session = {
  get key() { return sessionStorage.getItem(keyName); },
  start(key) { sessionStorage.setItem(keyName, key); },
  end() { sessionStorage.removeItem(keyName); },
  /** Called when the server refuses the key. */
  onRefused() {},
};

export const call = (path, request = {}) => post(path, JSON.stringify(request));

/** Returns the JSON of an answer. A 422 is one too: it lists the events that were rejected. */
export async function post(path, body, contentType = "application/json") {
  const headers = { Authorization: `Bearer ${session.key}`, "Content-Type": contentType };
  const response = await fetch(path, { method: "POST", headers, body, redirect: "error" }).catch(() => {
    throw new Error("The server cannot be reached. Is relayd serve running?");
  });
  const answer = await response.json().catch(() => null);
  if (answer && (response.ok || response.status === 422)) return answer;
  const error = new Error(answer?.message ?? `The server answered with the status ${response.status}.`);
  if (response.status === 401) session.onRefused(error);
  throw error;
}
