// A lot before its tests: what and where it is, and its locations.

/** @import {Lot} from "#api" */

import { lab, may, post, remembered } from "../base/api.js";
import { button, card, el, facts, label, link, lotPath, shown } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";

/** @typedef {Record<string, unknown>} Values */

const EXTENT = ["from_chainage_m", "to_chainage_m", "from_offset_m", "to_offset_m"];
const operator = () => remembered("operator") ?? undefined;

/** @param {Values} given */
function aboutFields(given) {
  lab.can_be_negative = [...new Set([...lab.can_be_negative, ...EXTENT])];
  const hint = (/** @type {string} */ name) => (name === EXTENT[2] ? "Negative on the left" : null);
  return [
    ...EXTENT.map((name) => asks(name, { kind: "number", hint: hint(name) })),
    asks("layer"),
    asks("material"),
  ].map((field) => labelled(field, given[field.name]));
}

/** @param {{project?: string | undefined}} given */
export const askOpening = ({ project }) =>
  dialog(
    "Open a lot",
    "Open it",
    async (/** @type {Values} */ values) =>
      location.assign(lotPath(await post("/office/open", { ...values, operator: operator() }))),
    el(
      "div.fields.pairs",
      labelled(asks("project"), project),
      labelled(asks("lot", { label: "The lot's name", required: true, suggestions: [] })),
      aboutFields({}),
    ),
  );

/** @param {Lot} lot @param {() => unknown} refresh */
const askAbout = (lot, refresh) =>
  dialog(
    `Extent of ${lot.title}`,
    "Save",
    (/** @type {Values} */ values) =>
      post("/office/open", { ...values, lot: lot.id, is_new: false, operator: operator() }).then(
        refresh,
      ),
    el("div.fields.pairs", aboutFields(lot.about)),
  );

/** @param {Lot} lot @param {() => unknown} refresh */
const askDraw = (lot, refresh) =>
  dialog(
    `Draw the locations of ${lot.title}`,
    "Draw them",
    (/** @type {Values} */ values) =>
      post("/office/draw", { ...values, lot: lot.id, operator: operator() }).then(refresh),
    el(
      "p",
      "The lot is cut into equal parts, with one location at random in each. It is not decided until it has that many results.",
    ),
    lot.places.length > 0 && el("p.note.warn", "The report will say that they were drawn again."),
    labelled(
      asks("count", { kind: "number", label: "How many", required: true }),
      lot.specification?.least_locations,
    ),
  );

/** @param {Lot} lot @param {() => unknown} refresh */
export function plan(lot, refresh) {
  const { about, places } = lot;
  /** @param {string} name */
  const span = (name) =>
    `from_${name}` in about &&
    `to_${name}` in about &&
    `${about[`from_${name}`]} to ${shown(name, about[`to_${name}`])}`;
  const pairs = [
    [
      "Project",
      lot.project &&
        el(
          "a.cell",
          { href: `/projects?${new URLSearchParams({ name: lot.project })}` },
          lot.project,
        ),
    ],
    ["Client", lot.client],
    ...["chainage_m", "offset_m"].map((name) => [label(name), span(name)]),
    ["Layer", about.layer],
    ["Material", about.material],
    [
      "Locations drawn",
      places.length > 0 &&
        `${places.length}, of which ${places.filter((place) => place.is_logged).length} are logged`,
    ],
  ];
  const sheet = `/api/v1/office/field-sheet.pdf?${new URLSearchParams({ lot: lot.id })}`;
  return card(
    "The lot",
    facts(pairs.filter(([, value]) => value)),
    el(
      "div.row",
      places.length > 0 && link("Field sheet (PDF)", sheet),
      may("technician") && [
        button("Extent and layer", () => askAbout(lot, refresh)),
        button(places.length ? "Draw again" : "Draw its locations", () => askDraw(lot, refresh)),
      ],
    ),
  );
}
