// Releases that wait for someone's word, and the dialog in which the holder of a key gives it.

import { get, post, url } from "../api.js";
import { periodName, shortDay } from "../days.js";
import { announce, fill, h } from "../dom.js";
import { capital, count } from "../format.js";
import { failure, section } from "./blocks.js";
import { keyField, periodSpan, seriesLink } from "./common.js";
import { named, table } from "./table.js";

const SHOWN_VALUES = 4;
const ACTIONS = {
  confirmation: { verb: "Confirm", effect: "The models will use it, and their estimates since its day will change." },
  retraction: { verb: "Retract", effect: "No model will use it. It stays on record with your reason." },
};

let writeKey = null; // kept by this page alone, once the server has accepted it

export function heldReleases(context) {
  const button = (row, action) => {
    const { verb } = ACTIONS[action];
    const label = `${verb} release ${row.id}`;
    const onclick = () => ask(context, row, action);
    return h("button", { type: "button", id: `${action}-${row.id}`, "aria-label": label, onclick }, `${verb}…`);
  };
  const subject = (row) => [
    named(seriesLink(context, row.series), periodSpan(row), `release ${row.id} of ${shortDay(row.released_on)}`),
    h("small.detail", `${capital(row.flag)}.`),
  ];
  return section(
    {
      heading: "Held releases",
      note: "These look like mistakes, so no model uses them. Confirming or retracting one needs a key that may write.",
    },
    table(
      "Held releases",
      [
        { head: "Release", cell: subject },
        {
          head: h("span.unseen", "Decision"),
          figure: true,
          cell: (row) =>
            h(
              "div.decision",
              Object.keys(ACTIONS).map((action) => button(row, action)),
            ),
        },
      ],
      context.status.held,
      { first: 10 },
    ),
  );
}

/** The dialog stands outside the view, so that a live update loses nothing that was typed. */
function ask(context, row, action) {
  const { verb, effect } = ACTIONS[action];
  const reason = action === "retraction" && h("input", { id: "reason", required: true, maxlength: 1000 });
  const key = keyField("write-key");
  const [keyLabel, fault, values] = [h("label", "API key", key), h("div"), h("p")];
  const submit = h("button.primary", verb);
  const needKey = (needed) => (keyLabel.hidden = key.disabled = !needed);
  needKey(!writeKey);

  const onsubmit = async (event) => {
    event.preventDefault();
    const tried = writeKey ?? key.value.trim();
    submit.disabled = true;
    try {
      await post(url("releases", String(row.id), action), reason ? { reason: reason.value } : undefined, tried);
      writeKey = tried;
      dialog.close();
      announce(`${verb}ed release ${row.id}.`);
      context.reload();
    } catch (error) {
      if ([401, 403].includes(error.status)) writeKey = null;
      needKey(!writeKey);
      fill(fault, failure(error));
      submit.disabled = false;
    }
  };
  const dialog = h(
    "dialog",
    { "aria-labelledby": "question", onclose: () => dialog.remove() },
    h(
      "form",
      { onsubmit },
      h("h2", { id: "question" }, `${verb} this release of ${context.titleOf(row.series)}?`),
      values,
      h("p.muted", effect),
      reason && h("label", "Reason", reason),
      keyLabel,
      fault,
      h("div.actions", submit, h("button", { type: "button", onclick: () => dialog.close() }, "Cancel")),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  get(url("releases", String(row.id))).then(
    ({ observations }) => fill(values, inWords(observations)),
    (error) => fill(fault, failure(error)),
  );
}

/** The values with every digit that was sent, since the digits are what is in doubt. */
function inWords(observations) {
  const said = ({ period, value }) =>
    `${periodName(period)}: ${value?.toLocaleString("en-GB", { maximumFractionDigits: 20 }) ?? "withdrawn"}`;
  const more = observations.length - SHOWN_VALUES;
  return [...observations.slice(-SHOWN_VALUES).map(said), ...(more > 0 ? [count(more, "earlier value")] : [])].join(
    "; ",
  );
}
