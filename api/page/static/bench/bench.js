// The bench view: one instruction at a time, readable from two metres.

import { command, get, keepFresh, lab, may, remember, watch } from "../base/api.js";
import { benchDialogs, otherMoulds } from "./dialogs.js";
import { idleBench, whose } from "./idle.js";
import { attempt, badge, button, complain, draw, el, facts, label, link, methodOf, note, sentence, shortTitle, shown, unbroken } from "../base/dom.js";
import { figureList } from "../base/figures.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { checkIsId, onScan, onSpace } from "../base/keys.js";
import { deafness, mass, plotOf, simulatorPanel, toGo } from "../base/parts.js";
import { followQueue, same, waterOf } from "../weighing/queue.js";
import { play } from "../base/sounds.js";
import { otherRammer } from "./tools.js";

const current = (test) => test.values.filter((value) => value.state === "current");
const keyOf = (value) => JSON.stringify([value.quantity, value.specimen, value.layer, value.mould, value.at]);

const bowlOf = (test) => test.prepared.find((bowl) => bowl.specimen === test.present_specimen);

// The sound follows the record, not the step: a reweigh or a discard also changes the step.
function announce(before, now) {
  const known = new Set(before.values.map(keyOf));
  const fresh = current(now).filter((value) => !known.has(keyOf(value)));
  if (fresh.length && now.step?.kind !== "hold") play(fresh.at(-1).quantity === "blows" ? "layer" : "captured");
}

// So that what was captured without a touch can be checked at a glance.
function lastRecorded(test) {
  const values = current(test).filter((value) => (value.specimen && !value.quantity.startsWith("bowl_")) || value.source === "balance");
  const name = (value) => `${value.specimen ? `Specimen ${value.specimen} · ` : ""}${label(value.quantity)}${value.layer ? `, layer ${value.layer}` : ""}`;
  const latest = values.toSorted((a, b) => new Date(a.at) - new Date(b.at)).slice(-4).reverse();
  return latest.length > 0 && el("div.recorded", el("h2", "Recorded last"), facts(latest.map((value) => [name(value), shown(value.quantity, value.value)])));
}

export async function show(main, id) {
  if (lab.station_rammers[id] === null && !(await get(`/stations/${id}`)).test) return location.replace(`/prepare?station=${id}`);
  const [head, task, gauge, alerts, errors, side, actions] = ["div.head", "div.task", "div.gauge", "div", "div.errors", "aside", "div.actions"].map((name) => el(name));
  task.setAttribute("aria-live", "polite");
  main.className = "bench";
  main.append(el("section.work", head, task, gauge, alerts, errors), side, actions, simulatorPanel({ blow: "One blow", layer: "Run the layer" }) ?? "");
  document.title = `${id} · soildaq`;
  let station, test, lastGrams, pressing, goesOn, idleBlows = 0;
  const deaf = deafness(errors);
  const [idle, ask] = [idleBench(id, took), benchDialogs(id, took, deaf.begin)];
  const refreshQueue = followQueue((queue) => {
    const offered = () => JSON.stringify([idle.offered()?.test, idle.offered()?.specimen]);
    const before = offered();
    idle.show(queue);
    if (offered() !== before && !station?.step) deaf.begin();
    if (station) render();
  });

  const refresh = keepFresh(async (latest) => {
    const found = station?.last_test && (await get(`/tests/${station.last_test}`));
    if (found && latest()) took(found);
  });

  function took(answer) {
    if (answer.id === test?.id && answer.revision > test.revision) announce(test, answer);
    if (answer.id !== test?.id || answer.revision >= test.revision) test = answer;
    render();
  }

  // A step is shown before its test's record has come.
  const send = async (name, body) => took(await command({ id: station.last_test }, name, body));
  const tryTo = (name, body) => () => deaf.hears() && attempt(errors, () => send(name, body));

  // After enough portions, finishing is the next thing, until the technician asks for another.
  const ends = (step) => step.actions.includes("finish") && goesOn !== step.id;

  async function confirm() {
    const { step } = station;
    if (ask.confirm() || pressing || !may("technician")) return;
    if (step ? !(step.actions.includes("capture") || ends(step)) || test?.id !== station.test : !idle.offered()) return;
    if (!deaf.hears()) return;
    pressing = true;
    render();
    await attempt(errors, () => (!step ? idle.takeOffered() : ends(step) ? send("finish", { step: step.id }) : send("capture", { step: step.id, ...read(task) })));
    pressing = false;
    render();
  }

  const unstruck = (step) => !step.blows && !current(test).some((value) => value.quantity === "blows" && value.specimen === test.present_specimen);

  async function scanned(text) {
    const { step } = station;
    if (!step) return task.querySelector("form").scan(text);
    checkIsId(text);
    const other = unstruck(step) && otherMoulds(test, id).find(({ mould }) => same(mould, text));
    if (other) return remember(`mould ${id}`, other.mould), ask.changeMould(test, step, other.mould);
    const mine = [test.id, test.sample, test.equipment.mould.name, bowlOf(test)?.bowl_id];
    if (!mine.some((name) => same(name, text))) throw new Error(`That was ${text}, and this bench is working on ${test.sample}${bowlOf(test)?.bowl_id ? `, bowl ${bowlOf(test).bowl_id}` : ""}.`);
  }

  function buttonsFor(step) {
    if (!may("technician")) return [];
    const known = test && test.id === station.last_test;
    if (!step) return [idle.button(confirm), known && !idle.offered() && link("Open its record", `/tests/${test.id}`), known && test.last_mass_at_station && button(idle.offered() ? "Reweigh the last mould" : "Reweigh", tryTo("reweigh"))];
    if (!known) return [];
    const can = (action) => step.actions.includes(action);
    const more = button("More…", () => ask.more(test, tryTo("finish", { step: step.id })));
    const type = (name) => () => ask.value(test, step, name, read(task));
    if (step.kind === "hold") {
      const discard = tryTo("discard", { step: step.id, reason: sentence(step.code) });
      const water = step.code === "added_water_out_of_range" && unstruck(step);
      return [
        can("enter") && step.target && button("Enter the true count", type("entries"), "main"),
        can("enter") && !step.target && button("No blow struck the specimen", tryTo("entries", { step: step.id, quantity: "blows", value: 0, reason: "Missed the specimen" }), "main"),
        can("amend") && button("Correct a slip", type("amendments"), "main"),
        water && button("Weigh the water again", tryTo("reweigh", { step: step.id, specimen: step.specimen, quantity: "water_g" }), can("amend") ? "plain" : "main"),
        can("discard") && button("Discard and start again", discard, step.actions.length === 1 && !water ? "main" : "plain"),
        more,
      ];
    }
    if (ends(step)) return [button("Finish (space)", confirm, "main"), button("Another portion", () => ((goesOn = step.id), render())), can("reweigh") && button("Reweigh", tryTo("reweigh", { step: step.id })), more];
    const specimens = [step.specimen ?? (test.for_one_specimen && test.present_specimen), ...test.specimens.toReversed()].filter(Boolean);
    return [
      can("capture") && button(pressing ? "Weighing…" : "Confirm (space)", confirm, "main"),
      can("reweigh") && button("Reweigh", tryTo("reweigh", { step: step.id })),
      step.kind !== "enter" && button("Type it", type("entries")),
      test.out_of_turn.length > 0 && !test.for_one_specimen && button("Weigh ahead", () => ask.ahead(test)),
      unstruck(step) && otherMoulds(test, id).length > 0 && button("Other mould", () => ask.mould(test, step)),
      specimens.length > 0 && button("Discard", () => ask.discard(test, step, specimens)),
      more,
    ];
  }

  function inputFor(step) {
    if (step.load?.container === "tin" && step.load.needs_id) {
      const tin = labelled(asks("tin_id"));
      tin.querySelector("input").dataset.confirms = "";
      return form(confirm, tin, step.load.may_be_whole && labelled(asks("whole_specimen", { kind: "flag", label: "The whole specimen, on the main balance" })));
    }
    if (step.kind !== "enter") return null;
    const field = asks(step.quantity, { kind: step.several ? "numbers" : "number", required: true });
    const enter = (node) => send("entries", { step: step.id, quantity: step.quantity, value: read(node)[step.quantity] });
    return form(enter, el("div.row.start", labelled(field), el("button.main", "Record")));
  }

  function gaugeFor(step, balance) {
    if (step.target && step.kind !== "weigh" && !["layer_height", "added_water_out_of_range"].includes(step.code)) {
      const layers = Array.from({ length: step.layers }, (_, n) => (n + 1 < step.layer ? badge("good", `${n + 1}`) : badge(n + 1 === step.layer ? "running" : "idle", `${n + 1}`)));
      const count = el(station.compactor?.connected === false ? "b.live.old" : "b.live", `${step.blows}`, el("small", ` / ${step.target}`));
      return [el("div.mass", count, el("span.row", "Layer", layers)), el("progress.live", { value: step.blows, max: step.target, "aria-label": "Blows" })];
    }
    if (step.kind !== "weigh") return null;
    return [mass(balance, lastGrams), toGo(step.target_g, step.to_add_g)];
  }

  function render() {
    const { step } = station;
    const mine = test?.id === station.last_test ? test : null;
    const whole = task.querySelector("[name=whole_specimen]")?.checked;
    const balance = (step?.load?.on_moisture_balance && !whole && station.moisture_balance) || station.balance;
    lastGrams = balance.mass_g ?? lastGrams;
    main.dataset.kind = step?.kind ?? "idle";
    const [at, bowl] = [step && mine?.status === "running" && mine, mine && bowlOf(mine)];
    const context = at ? [shortTitle(methodOf(at)), `Specimen ${at.present_specimen}`] : step ? [] : ["Free"];
    const names = at && [at.sample, bowl?.bowl_id, [bowl && waterOf(bowl), `Mould ${at.equipment.mould.name}`]];
    draw(head, [context, names], () => [el("b", id), context.map((words) => el("span", words)), names && whose(...names)]);
    draw(task, step ? [station.test, step.id] : station.last_test, () =>
      step ? [el("h1"), el("p.reminder", step.reminder), may("technician") && inputFor(step)] : may("technician") ? idle.make() : el("h1", "No test is running."),
    );
    task.classList.toggle("offering", !step && Boolean(idle.offered()));
    const prompt = step && (ends(step) ? "That is enough portions. Finish, or go on to another." : unbroken(step.prompt));
    if (step) draw(task.querySelector("h1"), prompt, () => `${step.kind === "hold" ? "✕ Stopped. " : ""}${prompt}`);
    if (step) task.querySelector(".reminder").hidden = ends(step);
    if (step) task.querySelector("h1").classList.toggle("long", step.prompt.length > 75);
    draw(gauge, [step, balance, station.compactor?.connected, goesOn], () => step && !ends(step) && gaugeFor(step, balance));
    const troubles = [!step && station.problem, step?.kind !== "weigh" && balance.problem, station.compactor?.problem];
    const early = at && unstruck(step);
    const cautions = [step?.notice, early && otherRammer(at.equipment.rammer.name, id), (!step || early) && idleBlows > 0 && `The rammer struck ${idleBlows} time${idleBlows > 1 ? "s" : ""} with no specimen taken. Those blows do not count: soil that had them must be discarded.`];
    draw(alerts, [troubles, cautions], () => [troubles.map((words) => note("bad", words)), cautions.map((words) => note("warn", words))]);
    draw(side, [mine?.id, mine?.revision, mine?.result, Boolean(step), step?.specimen], () => mine && sideOf(mine, step));
    const offered = mine && [mine.id, mine.last_mass_at_station, mine.specimens, mine.out_of_turn.length > 0, mine.revision];
    draw(actions, [step?.id, step?.actions, step?.kind, step?.code, offered, pressing, goesOn, step ? step.blows > 0 : Boolean(idle.offered())], () => buttonsFor(step));
    // A hold's first way out is an Enter away.
    if (step?.kind === "hold" && document.activeElement === document.body) actions.querySelector("button")?.focus();
  }

  function sideOf({ result, sample, status, lacks, logged }, step) {
    const watered = current(test).some((value) => value.quantity === "water_g" && value.specimen === step?.specimen); // so the advice is spent
    return [
      !step && el("h2", `Last test: ${sample} `, badge(status)),
      figureList(test.figures.filter((figure) => figure.leads)),
      plotOf(test),
      step && !watered && !logged && result.advice && el("p.advice", result.advice.message),
      (step || logged) && lastRecorded(test),
      !step && note("warn", test.approval_note),
      !step && lacks.length > 0 && (result.valid || !logged) && !test.approval_note && note("warn", `It still needs: ${lacks.map((name) => label(name).toLowerCase()).join(", ")}.`),
      result.warnings.map((warning) => note("warn", warning.message)),
    ];
  }

  function moved(before, now) {
    deaf.begin();
    complain(errors);
    refresh();
    refreshQueue();
    if (before && now.step?.kind === "hold") play("hold");
  }

  onSpace(confirm);
  onScan((text) => may("technician") && attempt(errors, () => scanned(text)));
  await watch(`/stations/${id}`, 200, (now) => {
    const before = station;
    const question = (state) => JSON.stringify([state?.last_test, state?.step?.id, state?.step?.code]);
    const [was, is] = [before?.compactor?.count, now.compactor?.count];
    if (before?.test && !now.test) idleBlows = 0;
    else if (!now.test && was != null && is > was) idleBlows += is - was;
    station = now;
    render();
    const closed = ask.follow(now);
    if (before && question(before) === question(now)) return;
    moved(before, now);
    if (closed) complain(errors, "The bench went on while that box was open, so the box was closed.");
    if (!document.querySelector("dialog")) task.querySelector("input")?.focus();
  });
}
