// Requests with the API key, errors as sentences, and polling that outlasts a restart.

import { el } from "./dom.js";
import { dialog, problem } from "./widgets.js";

const ROOT = new URL("..", import.meta.url);
const KEY = "ridgepole_key";
let asking;

export const address = (path) => new URL(path, ROOT).href;

/** A request that reached the server and was refused. Anything else may pass by itself. */
export class Refusal extends Error {
  constructor(status, text) {
    let body = {};
    try {
      body = JSON.parse(text);
    } catch {
      // not from the API: a proxy's page, say
    }
    super(body.detail ?? body.title ?? `The server answered ${status}.`);
    this.status = status;
  }
}

function authorization() {
  const key = sessionStorage.getItem(KEY);
  return key ? { Authorization: `Bearer ${key}` } : {};
}

async function askForKey() {
  const input = el("input", {
    type: "password",
    required: true,
    pattern: "[ -~]+",
    "aria-label": "API key",
  });
  const key = await dialog("This server needs an API key", (close) => [
    sessionStorage.getItem(KEY) ? problem("That key was not accepted.") : "",
    el(
      "form",
      { onsubmit: (event) => (event.preventDefault(), close(input.value.trim())) },
      input,
      el("div.actions", {}, el("button.primary", {}, "Sign in")),
    ),
  ]);
  if (!key) return false;
  sessionStorage.setItem(KEY, key);
  // A download is a plain link, which cannot carry a header.
  const secure = ROOT.protocol === "https:" ? "; Secure" : "";
  document.cookie = `${KEY}=${encodeURIComponent(key)}; Path=${ROOT.pathname}; SameSite=Strict${secure}`;
  return true;
}

/** JSON in which integers too long for a double are kept as their digits. */
function parse(text) {
  if (!/[:,[]\s*-?\d{16,}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_, value, context) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value,
  );
}

export async function request(path, { json, headers, ...options } = {}) {
  const body = json && { body: JSON.stringify(json) };
  for (;;) {
    const all = {
      ...authorization(),
      ...headers,
      ...(json && { "Content-Type": "application/json" }),
    };
    const response = await fetch(address(path), { ...options, ...body, headers: all });
    const text = await response.text();
    if (response.ok) return text ? parse(text) : null;
    const unknown = response.status === 401;
    if (unknown) asking ??= askForKey().finally(() => (asking = null));
    if (!unknown || !(await asking)) throw new Refusal(response.status, text);
  }
}

/** Send a file. `fetch` cannot tell how far an upload has come. */
export function send(method, path, file, signal, onProgress) {
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open(method, address(path));
    const headers = { ...authorization(), "Content-Type": "application/octet-stream" };
    for (const header of Object.entries(headers)) call.setRequestHeader(...header);
    call.upload.onprogress = (event) => onProgress(event.loaded);
    call.onload = () =>
      call.status < 300
        ? resolve(JSON.parse(call.response))
        : reject(new Refusal(call.status, call.response));
    call.onerror = call.onabort = () => reject(new Error("The upload was cut off."));
    signal.addEventListener("abort", () => call.abort());
    call.send(file);
  });
}

/** Call `step` every second while the page is open and in sight. */
export async function poll(signal, step) {
  const notice = document.querySelector("#connection");
  for (let first = true; !signal.aborted; first = false) {
    try {
      if (first || !document.hidden) await step();
      notice.hidden = true;
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof Refusal && error.status < 500) throw error;
      console.warn(error);
      notice.hidden = false;
    }
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}
