// The blocks that views are made of.

import { hasKey, request } from "../api.js";
import { fill, h, save } from "../dom.js";
import { isDay } from "../days.js";
import { capital } from "../format.js";
import { changed, go } from "../route.js";

const TYPING_MS = 600; // a date field reports every keystroke that leaves a valid day

/** A view's title and standfirst, with its controls beside them. */
export const title = (text, standfirst, ...controls) =>
  h("header.title", h("div", h("h1", text), standfirst && h("p.muted", standfirst)), h("div.tools", controls));

/** A titled section. `note` says how to read it, and `tools` stand beside the title. */
export const section = ({ heading, note, tools }, ...children) =>
  h("section", h("header", h("h2", heading), h("div.tools", tools), note && h("p.muted", note)), children);

export const empty = (...text) => h("p.empty", text);

/** The server's words, with its `commands` set as code. */
export const quoted = (text) => text.split("`").map((part, i) => (i % 2 ? h("code", part) : part));

export const failure = (error) => h("p.failure", { role: "alert" }, quoted(capital(String(error.message))));

/** [label, value, detail] for each figure that is not false. */
export const facts = (...entries) =>
  h(
    "dl.facts",
    entries
      .filter(Boolean)
      .map(([label, value, detail]) => h("div", h("dt", label), h("dd", value, detail && h("small.detail", detail)))),
  );

/** A link that saves a reply of the API. A plain link cannot send the key, so with one the file is fetched first. */
export function saved(href, download, label) {
  const onclick = async (event) => {
    if (!hasKey()) return;
    event.preventDefault();
    const link = event.currentTarget;
    try {
      save(await (await request(href)).blob(), download);
    } catch (error) {
      fill(link, `${label} failed: ${error.message}`);
    }
  };
  return h("a.download", { href, download, onclick, "aria-label": `${label}: ${download}` }, label);
}

/** A link to an API list as CSV. */
export function csv(address, name, label = "CSV") {
  const link = saved(`${address}${address.includes("?") ? "&" : "?"}format=csv`, `${name}.csv`, label);
  link.classList.add("csv");
  return link;
}

/** Options are [value, label], or [group, options]. */
export function select(attributes, options, chosen) {
  const option = ([value, label]) =>
    Array.isArray(label)
      ? h("optgroup", { label: value }, label.map(option))
      : h("option", { value, selected: value === chosen }, label);
  return h("select", attributes, options.map(option));
}

/** A menu that sets a parameter of the address, and clears those in `resets`. */
export function chooser(label, parameter, options, chosen, resets = {}) {
  const id = `choose-${parameter}`;
  const onchange = (event) => go(changed({ ...resets, [parameter]: event.target.value }));
  return h("div.field", h("label", { for: id }, label), select({ id, onchange }, options, chosen));
}

/** Call `visit` with the day that a date field comes to rest on. Returns whether one is still being typed. */
export function watchDay(field, visit) {
  let typing = null;
  const rest = () => {
    typing = clearTimeout(typing);
    if (field.isConnected && isDay(field.value)) visit(field.value);
  };
  field.addEventListener("change", () => {
    clearTimeout(typing);
    typing = setTimeout(rest, TYPING_MS);
  });
  field.addEventListener("keydown", (event) => event.key === "Enter" && rest());
  return () => Boolean(typing);
}

/** A row of links, of which one is in force: [label, changes to the address, whether it is that one]. */
export const switches = (label, choices) =>
  h(
    "div.switches",
    { role: "group", "aria-label": label },
    choices.map(([text, changes, on], i) =>
      h("a", { id: `${label.replaceAll(" ", "-")}-${i}`, href: changed(changes), "aria-current": on && "true" }, text),
    ),
  );

/** A chart's figures as a table, built when it is first opened. */
export function asTable(id, build) {
  const ontoggle = ({ target }) => target.open && target.children.length === 1 && target.append(build());
  return h("details", { id, ontoggle }, h("summary", { id: `${id}-summary` }, "Show as a table"));
}
