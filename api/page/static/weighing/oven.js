// The oven list: scan or pick a tin, put it on the balance, confirm, next.

import { command, get, keepFresh, may, remember, remembered, watch } from "../base/api.js";
import { attempt, button, card, complain, draw, el, note, shown } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { onSpace } from "../base/keys.js";
import { deafness, mass, simulatorPanel } from "../base/parts.js";
import { declareWeighing } from "./queue.js";
import { play } from "../base/sounds.js";

const nameOf = (tin) => (tin.tin_id ? `Tin ${tin.tin_id}` : "Unnamed tin");
const whose = (tin) => `${tin.test.sample}, ${tin.specimen ? `specimen ${tin.specimen}` : "field moisture"}`;
const keyOf = (tin) => tin && `${tin.test.id} ${tin.specimen} ${tin.second}`;
const quantityOf = (tin) => (tin.second ? "second_dry_tin_g" : "dry_tin_g");

export async function show(main) {
  const [list, instruction, notice, gauge, errors, done] = ["div.tins", "p.instruction", "div", "div.gauge", "div.errors", "div"].map((name) => el(name));
  const names = (await get("/stations")).items.map(({ id }) => id);
  const station = labelled(asks("station", { kind: "choice", choices: names, required: true, label: "Balance of" }), remembered("oven station"));
  const scan = labelled(asks("tin_id", { label: "Tin id" }));
  const input = scan.querySelector("input");
  let tins = [], chosen, weighing;
  const deaf = deafness(errors); // some scanners end an id with two Enters
  const declare = declareWeighing(() => (chosen && may("technician") ? { station: read(station).station, tin: !chosen.whole_specimen } : null));

  function choose(tin) {
    chosen = tin;
    deaf.begin();
    complain(errors);
    input.value = "";
    input.focus();
    render();
  }

  function render() {
    declare();
    draw(instruction, [keyOf(chosen), weighing, tins.length], () =>
      weighing ? "Weighing…" : chosen ? [`Put ${chosen.tin_id ? `tin ${chosen.tin_id}` : "the unnamed tin"} on the balance, and confirm.`, el("small", whose(chosen))] : tins.length ? "Scan or pick a tin." : "No tins are waiting.",
    );
    const report = chosen?.test.report ?? null;
    draw(notice, report, () => report && note("warn", `Report ${report} was issued without this tin. Weighing it withdraws that report, and any of its lot, so a new issue will be needed.`));
    draw(list, [tins.map(keyOf), keyOf(chosen)], () =>
      tins.map((tin) => el("button.tin", { type: "button", "aria-pressed": String(keyOf(tin) === keyOf(chosen)), onclick: () => choose(tin) }, el("b", nameOf(tin)), el("small", whose(tin)))),
    );
  }

  const refresh = keepFresh(async (latest) => {
    const page = await get("/tests", { in_oven: true, limit: 1000 });
    if (!latest()) return;
    tins = page.items.toReversed().flatMap((test) => test.tins.map((tin) => ({ ...tin, test })));
    chosen = tins.find((tin) => keyOf(tin) === keyOf(chosen));
    render();
  });

  async function confirm() {
    if (input.value.trim()) return pick();
    if (!chosen || weighing || !may("technician") || !deaf.hears()) return;
    const [tin, at] = [chosen, read(station).station];
    weighing = true;
    render();
    remember("oven station", at);
    const test = await attempt(errors, () => command(tin.test, "capture", { quantity: quantityOf(tin), specimen: tin.specimen, station: at }));
    weighing = false;
    if (!test) return render();
    play("captured");
    const { value } = test.values.find((v) => v.quantity === quantityOf(tin) && v.specimen === tin.specimen && v.state === "current");
    const moisture = tin.specimen ? (test.result.points[test.specimens.indexOf(tin.specimen)] ?? test.worksheet).moisture_pct : test.worksheet.field_moisture_pct;
    const again = button("Weigh it again", () => attempt(errors, () => command(test, "reweigh", { specimen: tin.specimen, quantity: quantityOf(tin) }).then(() => (again.parentElement.remove(), refresh()))));
    done.prepend(note("good", [`${nameOf(tin)}: ${shown("dry_tin_g", value)}. `, moisture != null && el("b", `${moisture.toFixed(1)} % moisture. `), el("a", { href: `/tests/${test.id}` }, test.sample), ` is ${test.status}. `, again]));
    // The next tin is never chosen for the technician: a wrong one could pass for the right one.
    tins = tins.filter((other) => keyOf(other) !== keyOf(tin));
    if (keyOf(chosen) === keyOf(tin)) chosen = undefined;
    render();
    input.focus();
    refresh();
  }

  function pick() {
    const id = input.value.trim();
    const found = tins.filter((tin) => tin.tin_id?.toLowerCase() === id.toLowerCase());
    choose(found.length === 1 ? found[0] : undefined);
    if (found.length !== 1) complain(errors, found.length ? `Several tests have a tin ${id}. Pick it from the list.` : `No tin ${id} is waiting.`);
  }

  document.title = "Oven · soildaq";
  main.append(
    el("h1", "Oven"),
    el("div.columns",
      card(null, instruction, notice, gauge, errors, form(confirm, el("div.fields", scan, station)), el("div.row", button("Confirm (space)", confirm, "main")), done),
      card("Tins waiting for their dry mass", list),
    ),
    simulatorPanel({}, () => (chosen ? { test: chosen.test.id, specimen: chosen.specimen } : {})) ?? "",
  );
  // A space confirms only while nothing is being typed, since an id may have one.
  input.addEventListener("keydown", () => input.toggleAttribute("data-confirms", !input.value));
  station.addEventListener("change", () => input.focus());
  onSpace(confirm);
  input.focus();
  refresh();
  await watch("/stations", 250, ({ items }) => {
    const at = items.find(({ id }) => id === read(station).station);
    const balance = (!chosen?.whole_specimen && at?.moisture_balance) || at?.balance;
    draw(gauge, balance, () => balance && [mass(balance), note("bad", balance.problem)]);
  });
}
