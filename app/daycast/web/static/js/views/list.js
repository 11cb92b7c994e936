// The views, in the order of the navigation. A `general` one is not about a single model's estimates.

import calendar from "./calendar.js";
import diagnostics from "./diagnostics.js";
import history from "./history.js";
import models from "./models.js";
import news from "./news.js";
import nowcast from "./nowcast.js";
import series from "./series.js";
import sources from "./sources.js";
import trackRecord from "./track-record.js";
import whatIf from "./what-if.js";

export const VIEWS = [
  { id: undefined, name: "Nowcast", render: nowcast },
  { id: "news", name: "News", render: news },
  { id: "index", name: "Index", render: history },
  { id: "models", name: "Models", render: models, general: true },
  { id: "calendar", name: "Calendar", render: calendar },
  { id: "what-if", name: "What if", render: whatIf },
  { id: "series", name: "Series", render: series, general: true },
  { id: "track-record", name: "Track record", render: trackRecord },
  { id: "diagnostics", name: "Diagnostics", render: diagnostics },
  { id: "sources", name: "Sources", render: sources, general: true, operational: true },
];

export const viewNamed = (id) => VIEWS.find((view) => view.id === (id || undefined));
