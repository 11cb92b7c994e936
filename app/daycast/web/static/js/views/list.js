// The views, in the order of the navigation. A `general` one is not about a single model's estimates.
// Only the first comes with the page, so that it is drawn sooner.

import nowcast from "./nowcast.js";

export const VIEWS = [
  { id: undefined, name: "Nowcast", load: async () => ({ default: nowcast }) },
  { id: "news", name: "News", load: () => import("./news.js") },
  { id: "components", name: "Components", load: () => import("./components.js") },
  { id: "index", name: "Index", load: () => import("./history.js") },
  { id: "models", name: "Models", load: () => import("./models.js"), general: true },
  { id: "calendar", name: "Calendar", load: () => import("./calendar.js") },
  { id: "what-if", name: "What if", load: () => import("./what-if.js") },
  { id: "series", name: "Series", load: () => import("./series.js"), general: true },
  { id: "track-record", name: "Track record", load: () => import("./track-record.js") },
  { id: "diagnostics", name: "Diagnostics", load: () => import("./diagnostics.js") },
  { id: "sources", name: "Sources", load: () => import("./sources.js"), general: true, operational: true },
];

export const viewNamed = (id) => VIEWS.find((view) => view.id === (id || undefined));

/** Fetch the rest, so that none is missed if the server stops, or is of another version once it is upgraded. */
export const loadViews = () => Promise.allSettled(VIEWS.map((view) => view.load()));
