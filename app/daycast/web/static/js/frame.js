// The masthead: the links to the views, the model menu and the date control.

import { addDays, isDay } from "./days.js";
import { byId, fill, h } from "./dom.js";
import { changed, current, go, to } from "./route.js";
import { VIEWS } from "./views/list.js";

const TYPING_MS = 600; // a date field reports every keystroke that leaves a valid day
const [menu, field] = [byId("model"), byId("as-of")];
const links = VIEWS.map((view) => h("a", view.name));
let typing = null;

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
  const shared = (title) => status.models.filter((own) => own.title === title).length > 1;
  const options = status.models.map(({ id, title }) =>
    h("option", { value: id }, shared(title) ? `${id}: ${title}` : title),
  );
  const text = (list) => JSON.stringify([...list].map((option) => [option.value, option.text]));
  if (text(options) !== text(menu.options)) fill(menu, options);
  menu.value = model.id;

  field.max = status.today;
  const inUse = typing || (context.route.refresh && document.activeElement === field);
  if (!inUse) field.value = asOf ?? (view?.general ? null : day) ?? status.today;
  byId("day-after").disabled = !asOf;
  byId("day-latest").disabled = !asOf;
}

function visit(day) {
  typing = clearTimeout(typing);
  go(changed({ as_of: day && day < field.max ? day : null }));
}

function step(days) {
  field.value = addDays([field.value, current().as_of, field.max].find(isDay), days);
  visit(field.value);
}

menu.addEventListener("change", () => go(changed({ model: menu.value, component: null, shade: null, horizon: null })));
byId("day-before").addEventListener("click", () => step(-1));
byId("day-after").addEventListener("click", () => step(1));
byId("day-latest").addEventListener("click", () => (visit(null), field.focus()));
field.addEventListener("change", () => {
  typing = clearTimeout(typing);
  if (isDay(field.value)) typing = setTimeout(() => visit(field.value), TYPING_MS);
});
field.addEventListener("keydown", (event) => event.key === "Enter" && isDay(field.value) && visit(field.value));
