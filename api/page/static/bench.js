// The bench view: one instruction at a time, readable from two metres.

import { command, get, keepFresh, may, watch } from "./api.js";
import { attempt, badge, button, complain, draw, el, facts, label, link, methodOf, note, sentence, shortTitle, shown } from "./dom.js";
import { figureList } from "./figures.js";
import { asks, dialog, form, labelled, read, reasonField } from "./forms.js";
import { askAbandon, askDiscard, deafness, mass, onSpace, plotOf, simulatorPanel } from "./parts.js";
import { play } from "./sounds.js";
import { startForm } from "./start.js";

const current = (test) => test.values.filter((value) => value.state === "current");
const keyOf = (value) => JSON.stringify([value.quantity, value.specimen, value.layer, value.at]);

// The sound follows the record, not the step: a reweigh or a discard also changes the step.
function announce(before, now) {
  const known = new Set(before.values.map(keyOf));
  const fresh = current(now).filter((value) => !known.has(keyOf(value)));
  if (fresh.length && now.step?.kind !== "hold") play(fresh.at(-1).quantity === "blows" ? "layer" : "captured");
}

// So that what was captured without a touch can be checked at a glance.
function lastRecorded(test) {
  const values = current(test).filter((value) => value.specimen || value.source === "balance");
  const name = (value) => `${value.specimen ? `Specimen ${value.specimen} · ` : ""}${label(value.quantity)}${value.layer ? `, layer ${value.layer}` : ""}`;
  const latest = values.toSorted((a, b) => new Date(a.at) - new Date(b.at)).slice(-4).reverse();
  return latest.length > 0 && el("div.recorded", el("h2", "Recorded last"), facts(latest.map((value) => [name(value), shown(value.quantity, value.value)])));
}

export async function show(main, id) {
  const [head, task, gauge, alerts, errors, side, actions] = ["div.head", "div.task", "div.gauge", "div", "div.errors", "aside", "div.actions"].map((name) => el(name));
  task.setAttribute("aria-live", "polite");
  main.className = "bench";
  main.append(el("section.work", head, task, gauge, alerts, errors), side, actions, simulatorPanel({ blow: "One blow", layer: "Run the layer" }) ?? "");
  document.title = `${id} · soildaq`;
  let station, test, lastGrams, pressing, ahead;
  const deaf = deafness(errors);

  const refresh = keepFresh(async (latest) => {
    const found = station?.last_test && (await get(`/tests/${station.last_test}`));
    if (found && latest()) took(found);
  });

  function took(answer) {
    if (answer.id === test?.id && answer.revision > test.revision) announce(test, answer);
    if (answer.id !== test?.id || answer.revision >= test.revision) test = answer;
    render();
  }

  const send = async (name, body) => took(await command(test, name, body));
  const tryTo = (name, body) => () => deaf.hears() && attempt(errors, () => send(name, body));

  async function confirm() {
    const { step } = station;
    if (ahead?.open) return ahead.querySelector("form").requestSubmit();
    if (pressing || !step?.actions.includes("capture") || test?.id !== station.test || !may("technician")) return;
    if (!deaf.hears()) return;
    pressing = true;
    render();
    await attempt(errors, () => send("capture", { step: step.id, ...read(task) }));
    pressing = false;
    render();
  }

  function askValue(step, name) {
    const quantity = step.quantity ?? "blows";
    const field = asks(quantity, { kind: "number", required: true, label: quantity === "blows" ? "True count of blows" : undefined });
    const reasons = quantity === "blows" ? ["Counted by ear", "Missed the specimen"] : ["Read from the display", "Balance not connected"];
    const where = name === "amendments" ? { specimen: step.specimen, layer: step.layer } : {};
    const submit = (values) => send(name, { step: step.id, quantity, value: values[quantity], reason: values.reason, ...where, ...read(task) });
    dialog(name === "amendments" ? "Correct a slip" : "Type the value", "Record", submit, labelled(field), reasonField(reasons, false));
  }

  function askAhead() {
    const words = test.out_of_turn.map((w) => `${w.specimen ? `Specimen ${w.specimen}` : "Field moisture"}: ${label(w.quantity).toLowerCase()}`);
    const [choices, which, prompt] = [test.out_of_turn, labelled(asks("what", { kind: "choice", choices: words, required: true })), el("p")];
    const tinId = labelled(asks("tin_id"));
    tinId.querySelector("input").dataset.confirms = "";
    const chosen = () => choices[which.querySelector("select").selectedIndex];
    const follow = () => {
      prompt.textContent = chosen().prompt;
      tinId.hidden = chosen().quantity !== "tin_g";
    };
    which.addEventListener("change", () => (follow(), ahead.querySelector("button.main").focus()));
    follow();
    const capture = ({ tin_id }) => send("capture", { specimen: chosen().specimen, quantity: chosen().quantity, tin_id: tinId.hidden ? undefined : tin_id }).then(deaf.begin);
    ahead = dialog("Weigh ahead", "Confirm", capture, which, prompt, tinId, el("div.gauge"));
    ahead.dataset.confirms = "";
    ahead.querySelector("button.main").focus();
  }

  function askMore(step) {
    const then = (action) => () => (menu.close(), action());
    const menu = dialog("This test", null, () => {}, el("div.stack",
      link("Open its record", `/tests/${test.id}`),
      button("Leave the station, to come back later", then(tryTo("finish", { step: step.id }))),
      button("Abandon it", then(() => askAbandon(test, took))),
    ));
  }

  function buttonsFor(step) {
    if (!test || test.id !== station.last_test || !may("technician")) return [];
    if (!step) return [link("Open its record", `/tests/${test.id}`), test.can_reweigh && button("Reweigh", tryTo("reweigh"))];
    const can = (action) => step.actions.includes(action);
    const more = button("More…", () => askMore(step));
    if (step.kind === "hold") {
      const discard = tryTo("discard", { step: step.id, reason: sentence(step.code) });
      return [
        can("enter") && button("Enter the true count", () => askValue(step, "entries"), "main"),
        can("amend") && button("Correct a slip", () => askValue(step, "amendments"), "main"),
        can("discard") && button("Discard and start again", discard, step.actions.length === 1 ? "main" : "plain"),
        more,
      ];
    }
    const specimens = [step.specimen, ...test.specimens.toReversed()].filter(Boolean);
    return [
      can("capture") && button(pressing ? "Weighing…" : "Confirm (space)", confirm, "main"),
      can("reweigh") && button("Reweigh", tryTo("reweigh", { step: step.id })),
      step.kind !== "enter" && button("Type it", () => askValue(step, "entries")),
      test.out_of_turn.length > 0 && button("Weigh ahead", askAhead),
      specimens.length > 0 && button("Discard", () => askDiscard(test, specimens, took, step.id)),
      more,
    ];
  }

  function inputFor(step) {
    if (step.quantity === "tin_g" && step.kind === "weigh") {
      const tin = labelled(asks("tin_id"));
      tin.querySelector("input").dataset.confirms = "";
      return form(confirm, tin);
    }
    if (step.kind !== "enter") return null;
    const field = asks(step.quantity, { kind: step.several ? "numbers" : "number", required: true });
    const enter = (node) => send("entries", { step: step.id, quantity: step.quantity, value: read(node)[step.quantity] });
    return form(enter, el("div.row.start", labelled(field), el("button.main", "Record")));
  }

  function gaugeFor(step, balance) {
    if (step.target && step.kind !== "weigh") {
      const layers = Array.from({ length: step.layers }, (_, n) => (n + 1 < step.layer ? badge("good", `${n + 1}`) : badge(n + 1 === step.layer ? "running" : "idle", `${n + 1}`)));
      const count = el(station.compactor?.connected === false ? "b.live.old" : "b.live", `${step.blows}`, el("small", ` / ${step.target}`));
      return [el("div.mass", count, el("span.row", "Layer", layers)), el("progress.live", { value: step.blows, max: step.target, "aria-label": "Blows" })];
    }
    if (step.kind !== "weigh") return null;
    const left = step.target_g ? step.to_add_g : null;
    const verb = Math.abs(left) < 1 ? "✓ On target" : left > 0 ? `▲ Add ${left.toFixed(0)} g` : `▼ ${(-left).toFixed(0)} g ${step.target_g > 0 ? "over" : "to dry off"}`;
    return [mass(balance, lastGrams), left != null && el("p.water.live", verb)];
  }

  function render() {
    const { step } = station;
    const mine = test?.id === station.last_test ? test : null;
    const balance = (step?.quantity?.endsWith("tin_g") && station.moisture_balance) || station.balance;
    lastGrams = balance.mass_g ?? lastGrams;
    main.dataset.kind = step?.kind ?? "idle";
    const context = step && mine ? [mine.sample, shortTitle(methodOf(mine)), step.specimen && `Specimen ${step.specimen}`] : ["Ready"];
    draw(head, context, () => [el("b", id), context.filter(Boolean).map((words) => el("span", words))]);
    draw(task, step ? [station.test, step.id] : station.last_test, () =>
      step ? [el("h1"), el("p.reminder", step.reminder), may("technician") && inputFor(step)] : may("technician") ? startForm(id, took) : el("h1", "No test is running."),
    );
    if (step) draw(task.querySelector("h1"), step.prompt, () => `${step.kind === "hold" ? "✕ Stopped. " : ""}${step.prompt}`);
    if (step) task.querySelector("h1").classList.toggle("long", step.prompt.length > 75);
    draw(gauge, [step, balance, station.compactor?.connected], () => step && gaugeFor(step, balance));
    if (ahead?.open) draw(ahead.querySelector(".gauge"), station.balance, () => mass(station.balance));
    const troubles = [!step && station.problem, !step?.prompt.includes(balance.problem) && balance.problem, station.compactor?.problem];
    draw(alerts, [troubles, step?.notice], () => [troubles.map((words) => note("bad", words)), note("warn", step?.notice)]);
    draw(side, [mine?.id, mine?.revision, mine?.result, Boolean(step), step?.specimen], () => mine && sideOf(mine, step));
    const offered = mine && [mine.id, mine.can_reweigh, mine.specimens, mine.out_of_turn.length > 0];
    draw(actions, [step?.id, step?.actions, step?.kind, step?.code, offered, pressing], () => buttonsFor(step));
    // A hold's first way out is an Enter away.
    if (step?.kind === "hold" && document.activeElement === document.body) actions.querySelector("button")?.focus();
  }

  function sideOf({ result, sample, status, lacks }, step) {
    const watered = current(test).some((value) => value.quantity === "water_g" && value.specimen === step?.specimen); // so the advice is spent
    return [
      !step && el("h2", `Last test: ${sample} `, badge(status)),
      figureList(test.figures.filter((figure) => figure.leads)),
      plotOf(test),
      step && !watered && result.advice && el("p.advice", result.advice.message),
      step && lastRecorded(test),
      !step && note("warn", test.approval_note),
      !step && lacks.length > 0 && !test.approval_note && note("warn", `It still needs: ${lacks.map((name) => label(name).toLowerCase()).join(", ")}.`),
      result.warnings.map((warning) => note("warn", warning.message)),
    ];
  }

  function moved(before, now) {
    deaf.begin();
    complain(errors);
    refresh();
    if (before && now.step?.kind === "hold") play("hold");
  }

  onSpace(confirm);
  await watch(`/stations/${id}`, 200, (now) => {
    const before = station;
    const question = (state) => JSON.stringify([state?.last_test, state?.step?.id, state?.step?.code]);
    station = now;
    render();
    if (before && question(before) === question(now)) return;
    moved(before, now);
    if (!document.querySelector("dialog")) task.querySelector("input")?.focus();
  });
}
