// The bench's dialogs. Each names its sample, acts on that one alone, and closes when it is stale.

/** @import {StationState, Step, TestDetail} from "#api" */

import { command } from "../base/api.js";
import { button, draw, el, label, link } from "../base/dom.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { askAbandon, askDiscard, mass } from "../base/parts.js";
import { declareWeighing } from "../weighing/queue.js";
import { toolsFor } from "./tools.js";

/** @typedef {Record<string, unknown>} Values */

/** @param {TestDetail} test @param {string} station */
export const otherMoulds = (test, station) =>
  toolsFor(
    {
      method: test.method,
      effort: /** @type {string} */ (test.worksheet.effort),
      procedure: /** @type {string} */ (test.worksheet.procedure),
    },
    station,
  ).filter(({ mould }) => mould !== test.equipment.mould?.name);

/**
 * @param {string} station
 * @param {(test: TestDetail) => void} took
 * @param {() => void} weighed
 */
export function benchDialogs(station, took, weighed) {
  /** @type {{node: HTMLDialogElement, test: string, step?: number, tin?: boolean} | undefined} */
  let last;
  const weighing = () => (last?.node.open && last.tin !== undefined ? last : undefined);
  const declare = declareWeighing(() => (weighing() ? { station, tin: Boolean(last?.tin) } : null));

  /** @param {HTMLDialogElement} node @param {TestDetail} test @param {Step} [step] */
  function bind(node, test, step) {
    last = { node, test: test.id, step: step?.id };
    node.addEventListener("close", declare);
    return last;
  }

  /** @param {TestDetail} test @param {Step} step @param {string} name @param {Values} more */
  function value(test, step, name, more) {
    const quantity = step.quantity ?? "blows";
    const blows = quantity === "blows";
    const field = asks(quantity, {
      kind: "number",
      required: true,
      label: blows ? "True count of blows in this layer" : undefined,
    });
    const reasons = blows ? ["Counted by ear"] : ["Read from the display", "Balance not connected"];
    const amends = name === "amendments";
    const where = amends ? { specimen: step.specimen, layer: step.layer } : more;
    /** @param {Values} values */
    const submit = async (values) =>
      took(
        await command(test, name, {
          step: step.id,
          quantity,
          value: values[quantity],
          reason: values.reason,
          ...where,
        }),
      );
    const title = `${test.sample}: ${amends ? "correct a slip" : "type the value"}`;
    bind(dialog(title, "Record", submit, labelled(field), reasonField(reasons, false)), test, step);
  }

  /** @param {TestDetail} test */
  function ahead(test) {
    const choices = test.out_of_turn;
    const words = choices.map(
      ({ load, quantity }) => `${load.subject}: ${label(quantity).toLowerCase()}`,
    );
    const which = labelled(asks("what", { kind: "choice", choices: words, required: true }));
    const prompt = el("p");
    const tinId = labelled(asks("tin_id"));
    tinId.querySelector("input").dataset.confirms = "";
    const chosen = () =>
      /** @type {(typeof choices)[0]} */ (choices[which.querySelector("select").selectedIndex]);
    /** @param {Values} values */
    async function capture({ tin_id }) {
      const { specimen, quantity } = chosen();
      took(
        await command(test, "capture", {
          station,
          specimen,
          quantity,
          tin_id: tinId.hidden ? undefined : tin_id,
        }),
      );
      weighed();
    }
    const bound = bind(
      dialog(
        `Weigh ahead for ${test.sample}`,
        "Confirm",
        capture,
        which,
        prompt,
        tinId,
        el("div.gauge"),
      ),
      test,
    );
    function follow() {
      prompt.textContent = chosen().prompt;
      const { load } = chosen();
      tinId.hidden = !(load.container === "tin" && load.needs_id);
      bound.tin = load.on_moisture_balance;
      /** @type {HTMLElement} */ (bound.node.querySelector("button.main")).focus();
      declare();
    }
    which.addEventListener("change", follow);
    bound.node.dataset.confirms = "";
    follow();
  }

  /** @param {TestDetail} test @param {Step} step @param {string} name */
  async function changeMould(test, step, name) {
    const tools = otherMoulds(test, station).find(({ mould }) => mould === name);
    const specimen = test.present_specimen;
    took(await command(test, "finish", { step: step.id }));
    const alone = test.for_one_specimen ? { specimen } : {};
    took(await command(test, "resume", { station, mould: name, rammer: tools?.rammer, ...alone }));
  }

  /** @param {TestDetail} test @param {Step} step */
  function mould(test, step) {
    const choices = [...new Set(otherMoulds(test, station).map((tools) => tools.mould))];
    const field = labelled(asks("mould", { kind: "choice", choices, required: true }));
    /** @param {{mould: string}} values */
    const submit = (values) => changeMould(test, step, values.mould);
    bind(dialog(`Another mould for ${test.sample}`, "Use it", submit, field), test, step);
  }

  /** @param {TestDetail} test @param {() => unknown} leave */
  function more(test, leave) {
    /** @param {() => unknown} action */
    const then = (action) => () => {
      node.close();
      action();
    };
    const { node } = bind(
      dialog(
        test.sample,
        null,
        () => {},
        el(
          "div.stack",
          link("Open its record", `/tests/${test.id}`),
          button("Leave the station, to come back later", then(leave)),
          button(
            "Abandon it",
            then(() => bind(askAbandon(test, took), test)),
          ),
        ),
      ),
      test,
    );
  }

  return {
    value,
    ahead,
    mould,
    changeMould,
    more,
    /** @param {TestDetail} test @param {Step} step @param {number[]} specimens */
    discard: (test, step, specimens) =>
      bind(askDiscard(test, specimens, took, step.id), test, step),
    /** Confirms the weighing that is open, and says whether there was one. */
    confirm() {
      const open = weighing();
      open?.node.querySelector("form")?.requestSubmit();
      return Boolean(open);
    },
    /** Follows the station, and says whether a dialog had to be closed. @param {StationState} state */
    follow(state) {
      if (!last?.node.open) return false;
      const balance = (last.tin && state.moisture_balance) || state.balance;
      if (weighing()) draw(last.node.querySelector(".gauge"), balance, () => mass(balance));
      const isStale = state.test !== last.test || (last.step ?? state.step?.id) !== state.step?.id;
      const isSending = /** @type {HTMLFormElement} */ (last.node.querySelector("form")).busy;
      if (isStale && !isSending) last.node.close();
      return isStale && !isSending;
    },
  };
}
