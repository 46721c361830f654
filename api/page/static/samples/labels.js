// A sheet of barcodes to print, for samples, bowls, tins and moulds.

/** @import {Queue, QueuedTest} from "#api" */

import { get, lab, watch } from "../base/api.js";
import { attempt, button, card, el } from "../base/dom.js";
import { asks, labelled, read } from "../base/forms.js";

const MOST_LABELS = 300;
const LONGEST_ID = 16; // more makes the bars too fine for an office printer
const EVERY = "every lot";

/** Reads ids with commas between them, where T1-T12 stands for twelve. @param {string} [text] */
function idsOf(text = "") {
  const ids = text.split(",").flatMap((part) => {
    const [, stem, from, to] = part.trim().match(/^(\D*)(\d+) ?(?:-|–|to) ?\1(\d+)$/) ?? [];
    if (!from || !to || Number(to) <= Number(from)) return part.trim() || [];
    const length = Math.min(MOST_LABELS + 1, Number(to) - Number(from) + 1);
    return Array.from(
      { length },
      (_, n) => stem + String(Number(from) + n).padStart(from.length, "0"),
    );
  });
  const unfit = ids.find((id) => id.length > LONGEST_ID || /[^ -~]/.test(id));
  if (unfit)
    throw new Error(
      `“${unfit}” cannot be a barcode. Use up to ${LONGEST_ID} plain letters, digits and signs.`,
    );
  return ids;
}

/** @param {string} code @param {string} name @param {string} small */
const oneLabel = (code, name, small) =>
  el(
    "div.label",
    el("b", name),
    el("img", {
      src: `/api/v1/barcode.svg?${new URLSearchParams({ text: code })}`,
      alt: `Barcode ${code}`,
    }),
    el("small", small),
  );

/** A sample's bars hold its test's id, which no other sample shares. @param {QueuedTest} test */
const sampleLabel = (test) =>
  oneLabel(test.id, test.sample, test.lot ? `Lot ${test.lot} · ${test.id}` : test.id);

/** @param {HTMLElement} main */
export async function show(main) {
  /** @type {Queue} */
  const queue = await get("/queue");
  const open = queue.tests.filter(({ status }) => status === "waiting" || status === "running");
  const lots = [...new Set(open.flatMap(({ lot }) => lot ?? []))];
  const lot = new URLSearchParams(location.search).get("lot");
  const hint = "Such as B1-B12, B20";
  const fields = el(
    "div.fields",
    labelled(
      asks("lot", {
        kind: "choice",
        choices: [EVERY, ...lots],
        none: "none",
        label: "Open samples of",
      }),
      lot ?? EVERY,
    ),
    labelled(asks("bowls", { hint }), lot ? "" : Object.keys(lab.bowls).join(", ")),
    labelled(asks("tins", { hint: "Such as T1-T12" })),
    labelled(asks("moulds"), lot ? "" : lab.moulds.join(", ")),
  );
  const [sheet, errors] = [el("div.sheet"), el("div.errors")];

  function follow() {
    const asked = read(fields);
    sheet.replaceChildren();
    const labels = [
      ...open
        .filter((test) => asked.lot && [EVERY, test.lot].includes(asked.lot))
        .map((test) => () => sampleLabel(test)),
      ...["Bowl", "Tin", "Mould"].flatMap((kind) =>
        idsOf(asked[`${kind.toLowerCase()}s`]).map((id) => () => oneLabel(id, id, kind)),
      ),
    ];
    if (labels.length > MOST_LABELS)
      throw new Error(`Print up to ${MOST_LABELS} labels at a time.`);
    sheet.append(...labels.map((make) => make()));
  }

  document.title = "Labels · soildaq";
  fields.addEventListener("input", () => attempt(errors, follow));
  main.append(
    el(
      "div.row.title",
      el("h1", "Labels"),
      button("Print", () => print(), "main"),
    ),
    card(
      null,
      fields,
      errors,
      el("p.quiet", "They fit A4 sheets of 21 labels, 63.5 × 38.1 mm. Print at full size."),
    ),
    sheet,
  );
  await attempt(errors, follow);
  await watch("/health", 700, () => {});
}
