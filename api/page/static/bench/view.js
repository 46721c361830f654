// The bench as it is drawn: one instruction at a time, readable from two metres.

/** @import {StationState, Step, TestDetail} from "#api" */
/** @import {Bench, BenchActs} from "./bench.js" */

import { may } from "../base/api.js";
import { button, el, link, methodOf, note, sentence } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { askDiscard, simulatorPanel } from "../base/parts.js";
import { island } from "../base/patch.js";
import { waterOf } from "../weighing/queue.js";
import {
  alerts,
  balanceNote,
  headline,
  idBox,
  weighingButtons,
  weighingPanel,
  whose,
  whoseWork,
} from "../weighing/view.js";
import { askAhead, askMore, askMould, askNumber, otherMoulds } from "./dialogs.js";
import { offerView } from "./idle.js";
import { blowGauge, inForce, progressOf } from "./progress.js";
import { startForm } from "./start.js";

/** Gives the station's test, once its record has come. @param {Bench} state */
export const testOf = ({ test, station }) => (test?.id === station?.last_test ? test : undefined);

/** After enough portions, finishing is the next thing, until the technician asks for another. @param {Bench} state */
export const isEnding = ({ station, goesOn }) =>
  Boolean(station?.step?.actions?.includes("finish") && goesOn !== station.step.id);

/** @param {TestDetail} test @param {Step} step */
const isUnstruck = (test, step) =>
  !step.blows &&
  !inForce(test).some((v) => v.quantity === "blows" && v.specimen === test.present_specimen);

/** @param {Bench} state @param {BenchActs} acts */
function head(state, acts) {
  const [test, work] = [state.station?.step && testOf(state), acts.weighing.subject()];
  const idle = state.station?.stopped_by?.length ? "Not ready" : "Free";
  if (!test)
    return el("div.head", el("b", state.stationId), !state.station?.step && el("span", idle));
  const bowl = test.prepared.find(({ specimen }) => specimen === test.present_specimen);
  const facts = [
    bowl?.bowl_id && `Bowl ${bowl.bowl_id}`,
    bowl && waterOf(bowl),
    test.equipment.mould && `Mould ${test.equipment.mould.name}`,
  ];
  const isOtherContainer = work && (state.picked || state.named || work.load?.container === "tin");
  return el(
    "div.head",
    el("b", state.stationId),
    el("span", methodOf(test).short_title),
    el("span", `Specimen ${test.present_specimen}`),
    isOtherContainer ? whoseWork(work) : whose(test.sample, facts),
  );
}

/** @param {StationState} station */
const warnings = ({ step, stopped_by: stops = [], compactor, cautions = [] }) => [
  note("warn", step?.notice),
  cautions.map((words) => note("warn", words)),
  note("bad", stops.join(" ")),
  note("bad", compactor?.problem && `Counter: ${compactor.problem}`),
];

/** @param {Step} step @param {BenchActs} acts */
function entryForm({ id, quantity, several }, acts) {
  const field = asks(quantity, { kind: several ? "numbers" : "number", required: true });
  /** @param {HTMLFormElement} node */
  const enter = (node) =>
    acts.send("entries", { step: id, quantity, value: read(node)[field.name] });
  return el(
    "div",
    { key: id },
    form(enter, el("div.row.start", labelled(field), el("button.main", "Record"))),
  );
}

/** @param {Bench} state @param {StationState} station @param {Step} step @param {BenchActs} acts */
function stepPanel(state, station, step, acts) {
  const { weighing } = acts;
  const work = weighing.subject();
  const reminder =
    step.reminder && !state.picked && !isEnding(state) && el("p.reminder", step.reminder);
  if (work) {
    const notes = !state.picked && warnings(station);
    const [prompt, problems, ...rest] = weighingPanel(state, weighing, {
      notes,
      idIsOptional: true,
    });
    const takesId =
      work.load?.takes_id || (work.load?.container !== "mould" && work.load?.container_id);
    const needsBox =
      (takesId && work.load?.container === "tin") || state.refusal || state.unsettled;
    return [prompt, problems, reminder, rest, may("technician") && needsBox && idBox(weighing)];
  }
  const words = isEnding(state)
    ? "That is enough portions. Finish, or go on to another."
    : step.prompt;
  const showsBlows =
    step.target &&
    !isEnding(state) &&
    (step.kind === "compact" || step.actions?.includes("enter") || step.blows);
  return [
    headline(step.kind === "hold" ? `✕ Stopped. ${words}` : words),
    alerts(state, weighing, [warnings(station), balanceNote(station.balance)]),
    reminder,
    step.kind === "enter" && !isEnding(state) && may("technician") && entryForm(step, acts),
    el("div.gauge", showsBlows && blowGauge(step, station)),
  ];
}

/** @param {Bench} state @param {StationState} station @param {BenchActs} acts */
function idlePanel(state, station, { weighing, useMould, took }) {
  const problems = alerts(state, weighing, [warnings(station), balanceNote(station.balance)]);
  if (!may("technician")) return [headline("No test is running."), problems];
  const start = () =>
    startForm(state.stationId, took, (/** @type {string} */ text) => weighing.scan(text, false));
  return el(
    state.offer ? "div.task.offering" : "div.task",
    problems,
    offerView(state, useMould),
    island(`start ${station.last_test}`, start),
  );
}

/** @param {TestDetail} test @param {Step} step @param {BenchActs} acts */
function waysOutOfHold(test, step, { tryTo, took }) {
  const { id, code, specimen, target, actions = [] } = step;
  const [canEnter, canAmend] = [actions.includes("enter"), actions.includes("amend")];
  const isWater = code === "added_water_out_of_range" && isUnstruck(test, step);
  const missed = { step: id, quantity: "blows", value: 0, reason: "Missed the specimen" };
  /** @type {[unknown, string, () => unknown][]} */
  const ways = [
    [canEnter && target, "Enter the true count", () => askNumber(test, step, "entries", took)],
    [canEnter && !target, "No blow struck the specimen", tryTo("entries", missed)],
    [canAmend, "Correct a slip", () => askNumber(test, step, "amendments", took)],
    [
      isWater,
      "Weigh the water again",
      tryTo("reweigh", { step: id, specimen, quantity: "water_g" }),
    ],
    [
      actions.includes("discard"),
      "Discard and start again",
      tryTo("discard", { step: id, reason: sentence(code ?? "hold") }),
    ],
  ];
  return ways
    .filter(([isOpen]) => isOpen)
    .map(([, words, act], n) => button(words, act, n ? "plain" : "main"));
}

/** @param {Bench} state @param {TestDetail} test @param {Step} step @param {BenchActs} acts */
function stepButtons(state, test, step, acts) {
  const { weighing, tryTo, took, confirm } = acts;
  const { id, actions = [] } = step;
  const more = button("More…", () => askMore(test, tryTo("finish", { step: id }), took));
  if (state.picked)
    return [
      weighingButtons(state, weighing, {}),
      button("Back to the station's step", () => weighing.ask({ picked: undefined })),
    ];
  if (step.kind === "hold") return [waysOutOfHold(test, step, acts), more];
  const undo = actions.includes("reweigh") && tryTo("reweigh", { step: id });
  if (isEnding(state))
    return [
      button("Finish (space)", confirm, "main"),
      button("Another portion", acts.goOn),
      undo && button("Weigh it again", undo),
      more,
    ];
  const specimens = [
    step.specimen ?? (test.for_one_specimen && test.present_specimen),
    ...test.specimens.toReversed(),
  ].filter(Boolean);
  return [
    step.kind === "compact" &&
      actions.includes("capture") &&
      button("Confirm (space)", confirm, "main"),
    weighingButtons(state, weighing, { undo, isTakenByItself: !actions.includes("capture") }),
    step.kind === "compact" && button("Type it", () => askNumber(test, step, "entries", took)),
    test.out_of_turn.length > 0 &&
      !test.for_one_specimen &&
      button("Weigh ahead", () => askAhead(test, (picked) => weighing.ask({ picked }))),
    isUnstruck(test, step) &&
      otherMoulds(test, state.stationId).length > 0 &&
      button("Other mould", () => askMould(test, state.stationId, acts.useMould)),
    specimens.length > 0 && button("Discard", () => askDiscard(test, specimens, took, id)),
    more,
  ];
}

/** @param {Bench} state @param {BenchActs} acts */
function idleButtons(state, { confirm, tryTo }) {
  const test = testOf(state);
  return [
    state.offer && button("Compact it (space)", confirm, "main"),
    test && !state.offer && link("Open its record", `/tests/${test.id}`),
    test?.last_mass_at_station &&
      button(state.offer ? "Weigh the last mould again" : "Weigh it again", tryTo("reweigh")),
  ];
}

/** @param {Bench} state @param {BenchActs} acts */
export function benchView(state, acts) {
  const { station, picked } = state;
  if (!station) return null;
  const [{ step }, test] = [station, testOf(state)];
  const isHeld = step?.kind === "hold";
  // While something is weighed ahead, the station's own step stays in sight beside it.
  const beside = picked && step && [note(isHeld ? "bad" : "warn", step.prompt), warnings(station)];
  return [
    el(
      "section.work",
      { "data-held": isHeld && !picked },
      head(state, acts),
      step ? stepPanel(state, station, step, acts) : idlePanel(state, station, acts),
    ),
    el("aside", beside, test && progressOf(test, step)),
    el(
      "div.actions",
      may("technician") &&
        (step ? test && stepButtons(state, test, step, acts) : idleButtons(state, acts)),
    ),
    simulatorPanel(
      { blow: "One blow", layer: "Run the layer" },
      () => (acts.isOffStep() && acts.weighing.subject()) || {},
    ),
  ];
}
