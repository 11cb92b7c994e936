// Following the server's events. It uses fetch, since an EventSource cannot send a key.

import { headers } from "./api.js";

const RETRY_MS = [1000, 2000, 5000, 15000];

/**
 * Call `changed` when something may have changed, and `connected` with the state of the connection.
 * A hidden tab lets go of its connection, because a browser allows only six to one server.
 * Returns a function that connects afresh.
 */
export function follow({ changed, connected }) {
  let controller = null;
  let missed = false; // whether events may have passed while no connection was open

  async function run(signal) {
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        const response = await fetch("v1/events", { signal, cache: "no-store", headers: headers() });
        if (response.status === 401) return connected(false);
        if (response.ok) {
          failures = 0;
          connected(true);
          if (missed) changed();
          await read(response.body, changed);
        }
      } catch {
        // The server is away, or the tab was hidden.
      }
      if (signal.aborted) return;
      missed = true;
      connected(false);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS[failures] ?? RETRY_MS.at(-1)));
    }
  }

  function restart() {
    controller?.abort();
    controller = new AbortController();
    if (document.hidden) missed = true;
    else run(controller.signal);
  }

  document.addEventListener("visibilitychange", restart);
  restart();
  return restart;
}

async function read(body, onEvent) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (unfinished + chunk.value).split(/\r?\n\r?\n/);
    unfinished = blocks.pop();
    if (blocks.some((block) => /^data:/m.test(block))) onEvent();
  }
}
