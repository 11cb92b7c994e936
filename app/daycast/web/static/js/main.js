// Shows the view that the address names, and shows it again whenever the data change.

import { get, url } from "./api.js";
import { forget, load } from "./context.js";
import { announce, byId, fill, h } from "./dom.js";
import { showControls, showNavigation } from "./frame.js";
import { follow } from "./live.js";
import { showNotices } from "./notices.js";
import { failure } from "./parts/blocks.js";
import { current, watch } from "./route.js";
import { askForKey, trouble, unready } from "./views/fallbacks.js";
import { loadViews, viewNamed } from "./views/list.js";

const SETTLE_MS = 400; // events come in bursts
const PATIENCE_MS = { click: 250, refresh: 2000 }; // how long a view that is on the screen waits for its slow panels
const CHECK_MS = 30_000; // a new day, a failed run and a poll bring no event

const main = byId("main");
let turn = 0;
let shown = null;
let live = false;
let [busy, due, timer] = [false, false, null];

/** Slow sections begin once `go` is settled. */
async function build(route, view, pending, go) {
  const context = await load(route);
  context.reload = changed;
  // A slow section, which the rest of its view does not wait for. A "tall" `size` keeps room for a large chart.
  context.later = (make, size) => {
    const holder = h("div.later", h("p.loading", { class: size }, "Loading…"));
    pending.push(
      go.then(make).then(
        (content) => fill(holder, content),
        (error) => fill(holder, failure(error)),
      ),
    );
    return holder;
  };
  try {
    if (context.fault) throw context.fault;
    if (!view) throw new Error(`There is no view “${route.view}”.`);
    return { context, content: unready(context, view) ?? (await (await view.load()).default(context)) };
  } catch (error) {
    return { context, error };
  }
}

async function show({ refresh = false } = {}) {
  const [own, route, pending] = [++turn, current(), []];
  const view = viewNamed(route.view);
  const sameView = shown !== null && shown.view === view && shown.route.series === route.series;
  if (!live || view?.operational) forget();
  busy = true;
  main.classList.toggle("leaving", !refresh);
  main.setAttribute("aria-busy", "true");
  showNavigation(view);
  view?.load().catch(() => null); // on its way while the context is

  // A new view is drawn before its slow sections take the processor. One on the screen waits for them a little.
  const drawn = Promise.withResolvers();
  if (sameView) drawn.resolve();
  const built = build({ ...route, refresh }, view, pending, drawn.promise);
  const { context, content, error } = await built.catch((error) => ({ error }));
  const patience = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS[refresh ? "refresh" : "click"]));
  if (sameView) await Promise.race([Promise.all(pending), patience]); // so that quick panels do not flicker
  if (own !== turn) return;

  // Figures that are on the screen outlast a server that is away; the masthead says that it is.
  if (!(refresh && !shown?.failed && [0, 502, 503, 504].includes(error?.status))) {
    replace(error ? (error.status === 401 ? askForKey(retry) : trouble(error, retry)) : content, sameView);
    showControls(context, view);
    showNotices(context, view);
    document.title = [view?.name, context?.model && context.nameOf(context.model), "Daycast"]
      .filter(Boolean)
      .join(" · ");
    if (shown && !sameView) arrive();
    shown = {
      view,
      route,
      failed: Boolean(error),
      locked: error?.status === 401,
      outline: context && outline(context.status, view),
    };
  }
  main.classList.remove("leaving");
  if (document.hidden) drawn.resolve(); // which gets no frames
  requestAnimationFrame(() => setTimeout(drawn.resolve));
  await Promise.all(pending);
  if (own !== turn) return;
  main.setAttribute("aria-busy", "false");
  busy = false;
  if (due) changed();
}

/**
 * Swap the content. Within one view, what had the focus keeps it and what was open stays open.
 * A view that takes over elements from the screen gives a function, so that they move only now.
 */
function replace(content, sameView) {
  const focused = document.activeElement;
  const open = [...main.querySelectorAll("details[open]")].map((details) => details.id);
  fill(main, typeof content === "function" ? content() : content);
  const spoken = main.querySelector("[data-announce]")?.textContent;
  if (spoken && spoken !== byId("announcer").textContent) announce(spoken);
  if (!sameView) return;
  for (const id of open) byId(id)?.setAttribute("open", "");
  if (focused !== document.activeElement)
    (focused.isConnected ? focused : (byId(focused.id) ?? main)).focus({ preventScroll: true });
}

function arrive() {
  scrollTo(0, 0);
  if (document.activeElement === document.body) main.focus({ preventScroll: true });
  announce(document.title);
}

function retry() {
  forget();
  reconnect();
  show();
}

function changed() {
  forget();
  due = true;
  timer ??= setTimeout(() => {
    timer = null;
    if (busy || shown?.locked) return;
    due = false;
    show({ refresh: true });
  }, SETTLE_MS);
}

function connected(state) {
  live = state;
  byId("live").dataset.connected = state;
  byId("live").textContent = state ? "Connected" : "Not connected";
}

/** What can change without an event. */
const outline = (status, view) =>
  JSON.stringify([status.today, status.models, view?.operational && [status.sources, status.scheduler.state]]);

async function check() {
  if (document.hidden || busy || shown?.locked) return;
  const status = await get(url("status")).catch(() => null);
  if (status && outline(status, shown?.view) !== shown?.outline) changed();
}

const reconnect = follow({ changed, connected });
watch(show);
setInterval(check, CHECK_MS);
show().then(loadViews);
