// The address holds all that a view shows, so any view can be bookmarked or sent on.

const KEPT_ACROSS_VIEWS = ["model", "as_of", "target", "measure", "since", "outside"];
let shown = location.search;

export const current = () => Object.fromEntries(new URLSearchParams(location.search));

function address(parameters) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== ""));
  return query.size ? `?${query}` : "./";
}

/** This view's address with some parameters changed; null removes one. */
export const changed = (changes) => address({ ...current(), ...changes });

/** Another view's address, with the choices that views share. The first view has no name. */
export function to(view, changes = {}) {
  const now = current();
  if (changes.model && changes.model !== now.model) delete now.outside; // it may be of another country
  return address({ view, ...Object.fromEntries(KEPT_ACROSS_VIEWS.map((key) => [key, now[key]])), ...changes });
}

/** Note something in the address that the view shows already. */
export function note(changes) {
  history.replaceState(null, "", changed(changes));
  shown = location.search;
}

export function go(href) {
  if (new URL(href, location).search !== location.search) history.pushState(null, "", href);
  dispatchEvent(new Event("routechange"));
}

/** Call `show` whenever the address changes, and follow links within the page without loading it again. */
export function watch(show) {
  const follow = () => {
    shown = location.search;
    show();
  };
  addEventListener("routechange", follow);
  addEventListener("popstate", () => shown !== location.search && follow());
  addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (!link || link.hash || link.origin !== location.origin || link.pathname !== location.pathname) return;
    if (event.defaultPrevented || event.button || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey)
      return;
    event.preventDefault();
    go(link.href);
  });
}
