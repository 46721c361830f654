// What a signatory or a technician is asked before a lot is changed.

/** @import {FormField, Lot, LotTest} from "#api" */

import { command, get, lab, post, remember, remembered } from "../base/api.js";
import { attempt, button, el, lotPath, lotTitle, note } from "../base/dom.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { patch } from "../base/patch.js";
import { operatorField } from "../bench/start.js";

/** @typedef {Record<string, unknown>} Values */
/** @typedef {(lot: Lot) => void} Show */

/**
 * @param {Lot} lot
 * @param {string} route
 * @param {Values} values
 * @returns {Promise<Lot>}
 */
export function send(lot, route, values) {
  if (values.operator) remember("operator", values.operator);
  return post(lotPath(lot.id) + route, { operator: remembered("operator"), ...values });
}

/** Gives what a form needs to add a test to a lot. @param {Lot} lot */
export const namesOf = ({ id, project }) => ({ lot: id, ...(project && { project }) });

/** @param {Lot} lot @param {Show} show */
export function askSpecification(lot, show) {
  /** @type {Values} */
  const given = { ...lot.specification, name: null }; // so that a saved one is not overwritten
  /** @type {FormField[]} */
  const fields = lab.lot_fields;
  const inputs = fields.map((field) => labelled(field, given[field.name]));
  const errors = el("div.errors");
  const kept = lot.kept_specifications.map((specification) =>
    button(`Use ${specification.name}`, () =>
      attempt(errors, async () => {
        show(await send(lot, "", specification));
        asked.close();
      }),
    ),
  );
  const asked = dialog(
    "What the contract asks",
    "Save",
    async (/** @type {Values} */ values) => show(await send(lot, "", values)),
    kept.length > 0 && el("div.stack", el("div.row", kept), errors),
    el("div.fields", inputs),
  );
}

/** @param {Lot} lot @param {Show} show */
export function askApproval(lot, show) {
  const { revision, assessment, cautions } = lot; // as they were read, whatever changes meanwhile
  const count = lot.to_approve.length;
  const tests = count ? `approves ${count} test${count > 1 ? "s" : ""}, and ` : "";
  const progress = el("div.stack", { role: "status" });
  async function followProgress() {
    /** @type {[number, number] | null} */
    const ready = await get("/office/signing", { lot: lot.id }).catch(() => null);
    if (!(ready && progress.childElementCount)) return;
    const [value, max] = ready;
    patch(progress, [
      el("p", `Making report ${value + 1} of ${max}.`),
      el("progress", { value, max }),
    ]);
  }
  /** @param {Values} values */
  async function sign({ operator, ...ticks }) {
    const twins = lot.twins.filter((_, n) => ticks[`twin_${n}`]);
    patch(progress, [el("p", "Signing."), el("progress")]);
    const following = setInterval(followProgress, 400);
    try {
      show(await send(lot, "/approve", { ...(operator ? { operator } : {}), twins, revision }));
    } finally {
      clearInterval(following);
      patch(progress, null);
    }
  }
  const asked = dialog(
    `Sign ${lot.title}`,
    "Sign and issue",
    sign,
    note(assessment.conforms ? "good" : "bad", assessment.statement),
    el("p", `This ${tests}issues the lot's report.`),
    cautions.length > 0 && el("b", "Read these first:"),
    cautions.map((caution) => note("warn", caution)),
    lot.twins.map((twin, n) =>
      labelled(
        asks(`twin_${n}`, {
          kind: "flag",
          label: `No test in ${lotTitle(twin)} belongs to this lot`,
        }),
      ),
    ),
    operatorField(),
    progress,
  );
  // The buttons come after the last caution, and not over it.
  asked.classList.add("to-read");
  const heading = asked.querySelector("h2");
  heading.tabIndex = -1;
  heading.focus();
  asked.scrollTop = 0;
}

/** @param {Lot} lot @param {LotTest} test @param {Show} show */
export function askExclusion(lot, test, show) {
  dialog(
    `Exclude ${test.sample}`,
    "Exclude",
    async (/** @type {Values} */ values) =>
      show(await send(lot, "/exclusions", { ...values, test: test.id })),
    el("p", "The lot is then judged without this location. Its report prints your reason."),
    reasonField(),
    operatorField(),
  );
}

/** @param {Lot} lot @param {LotTest} test @param {Show} show */
export function askAcceptance(lot, test, show) {
  dialog(
    `Accept ${test.sample} as the retest`,
    "Accept it",
    async (/** @type {Values} */ values) =>
      show(await send(lot, "/retests", { ...values, test: test.id })),
    note("warn", `It ${test.retest_doubt}.`),
    el("p", "It then counts in that test's place. The report prints your reason."),
    reasonField(),
    operatorField(),
  );
}

/** @param {Lot} lot @param {LotTest} test @param {() => void} refresh */
export function askRetest(lot, test, refresh) {
  const later = lot.tests
    .slice(lot.tests.indexOf(test) + 1)
    .filter((other) => other.status !== "abandoned" && !other.details.retest_of);
  /** @param {LotTest} other */
  const away = (other) =>
    Math.abs(Number(other.details.chainage_m) - Number(test.details.chainage_m)) || 0;
  /** @param {LotTest} other */
  const named = (other) =>
    `${other.sample}${away(other) ? `, ${Math.round(away(other))} m away` : ""}`;
  const nearest = later.toSorted((one, other) => away(one) - away(other));
  const words = Object.fromEntries(nearest.map((other) => [other.id, named(other)]));
  const which = asks("retest", { kind: "choice", choices: Object.keys(words), words });
  const same = ["lot", "project", "client", "chainage_m", "offset_m", "layer"]
    .filter((name) => name in test.details)
    .map((name) => [name, `${test.details[name]}`]);
  const href = `/new?${new URLSearchParams([...same, ["method", test.method], ["retest_of", test.id]])}`;
  dialog(
    `Retest of ${test.sample}`,
    later.length > 0 && "It replaces this one",
    async (/** @type {Values} */ { retest }) => {
      await command({ id: retest }, "entries", { quantity: "retest_of", value: test.id });
      refresh();
    },
    el("p", "After rework, a later test counts in this one's place. Both stay on the report."),
    later.length > 0
      ? labelled({ ...which, label: "The later test", required: true, unguessed: true })
      : el("p.quiet", "Run the retest at a bench, in this lot. Then choose it here."),
    el("a.button", { href }, "Type in a new retest"),
  );
}
