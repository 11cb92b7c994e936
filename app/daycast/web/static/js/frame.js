// The masthead: the links to the views, the model menu and the date control.

import { sharesTitle } from "./context.js";
import { addDays, isDay } from "./days.js";
import { byId, fill, h } from "./dom.js";
import { watchDay } from "./parts/blocks.js";
import { changed, current, go, to } from "./route.js";
import { VIEWS } from "./views/list.js";

const [menu, field] = [byId("model"), byId("as-of")];
const links = VIEWS.map((view) => h("a", view.name));
let inMenu = null;
const typing = watchDay(field, visit);

fill(byId("views"), links);

export function showNavigation(shown) {
  VIEWS.forEach((view, i) => {
    links[i].href = to(view.id);
    if (view === shown) links[i].setAttribute("aria-current", "page");
    else links[i].removeAttribute("aria-current");
  });
}

export function showControls(context, view) {
  byId("controls").hidden = !context?.model;
  if (!context?.model) return;
  const { status, model, asOf, day } = context;
  // The id comes first, since a narrow menu cuts off the end.
  const option = (own) =>
    h("option", { value: own.id }, sharesTitle(status, own) ? `${own.id}: ${own.title}` : own.title);
  const [ready, idle] = [true, false].map((has) =>
    status.models.filter((own) => Boolean(own.advanced_through) === has),
  );
  const listed = JSON.stringify([ready, idle].map((group) => group.map(({ id, title }) => [id, title])));
  if (listed !== inMenu)
    fill(menu, ready.map(option), idle.length > 0 && h("optgroup", { label: "No estimates yet" }, idle.map(option)));
  inMenu = listed;
  menu.value = model.id;

  field.max = status.today;
  const inUse = typing() || (context.route.refresh && document.activeElement === field);
  if (!inUse) field.value = asOf ?? (view?.general ? null : day) ?? status.today;
  byId("day-after").disabled = !asOf;
  byId("day-latest").disabled = !asOf;
}

function visit(day) {
  go(changed({ as_of: day && day < field.max ? day : null }));
}

function step(days) {
  field.value = addDays([field.value, current().as_of, field.max].find(isDay), days);
  visit(field.value);
}

const OF_ONE_MODEL = { component: null, shade: null, horizon: null, outside: null };
menu.addEventListener("change", () => go(changed({ model: menu.value, ...OF_ONE_MODEL })));
byId("day-before").addEventListener("click", () => step(-1));
byId("day-after").addEventListener("click", () => step(1));
byId("day-latest").addEventListener("click", () => {
  field.value = field.max;
  visit(null);
  field.focus();
});
