// The balance away from the rammer: sub-samples, water and tins, for any open test.

/** @import {BalanceState, Queue, StationList, TestDetail, Work} from "#api" */

import { command, get, lab, may, remember, remembered, watch } from "../base/api.js";
import { attempt, button, complain, draw, el, label, link, note, shown } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { onScan, onSpace } from "../base/keys.js";
import { deafness, mass, simulatorPanel, toGo } from "../base/parts.js";
import { play } from "../base/sounds.js";
import {
  isEmptyTin,
  isTin,
  meaningOfScan,
  needsItsBowl,
  nextWork,
  registeredGrams,
  toWeigh,
} from "./prepare_choice.js";
import { workLists } from "./prepare_lists.js";
import { askValue, heading, instruction, whileNothingIsChosen } from "./prepare_prompts.js";
import { declareWeighing, followQueue, isDryBack, keyOf } from "./queue.js";

const HEAVIEST_BOWL_G = 2000;
const FILLED_G = 900; // of soil: less cannot be a sub-sample

/** @param {HTMLElement} main */
export async function show(main) {
  const [head, prompt, gauge, notes, errors, side, actions] = [
    "div.head",
    "h1",
    "div.gauge",
    "div",
    "div.errors",
    "aside",
    "div.actions",
  ].map((name) => el(name));
  /** @type {StationList} */
  let stations = await get("/stations");
  const names = stations.items.map(({ id }) => id);
  const asked = new URLSearchParams(location.search);
  const wanted = asked.get("station") ?? remembered("prepare station");
  remember("prepare station", wanted);
  const place = labelled(
    asks("station", { kind: "choice", choices: names, required: true, label: "Balance of" }),
    wanted,
  );
  const scan = labelled(asks("id", { label: "Scan, or type and press Enter" }));
  const whole = labelled(
    asks("whole_specimen", { kind: "flag", label: "The whole specimen, on the main balance" }),
  );
  const input = scan.querySelector("input");
  const deaf = deafness(errors);
  /** @type {Queue} */
  let queue = { items: [], tests: [] };
  /** @type {Work | undefined} */
  let chosen;
  /** @type {Work | undefined} One that the queue does not ask for. */
  let extra;
  /** @type {string | undefined} A bowl or a tin that is scanned, and not yet weighed. */
  let named;
  /** @type {{work: import("./prepare_lists.js").Mass & Partial<Work>, words: string} | undefined} */
  let done;
  /** @type {string | undefined} */
  let inSight;
  const offered = new Set();
  let weighing = false;

  const station = () => /** @type {string} */ (read(place).station);
  const isWhole = () =>
    Boolean(chosen?.whole_specimen || (!whole.hidden && read(whole).whole_specimen));
  const onTinBalance = () => Boolean(chosen?.load?.on_moisture_balance && !isWhole());
  /** @returns {BalanceState | undefined} */
  function balance() {
    const state = stations.items.find(({ id }) => id === station());
    return (onTinBalance() && state?.moisture_balance) || state?.balance;
  }
  const declare = declareWeighing(() =>
    chosen && may("technician") ? { station: station(), tin: onTinBalance() } : null,
  );
  /** @param {{test: string}} work */
  const testOf = (work) => queue.tests.find(({ id }) => id === work.test);

  /** @param {Work | undefined} work */
  function choose(work) {
    if (keyOf(work) !== keyOf(chosen)) {
      named = undefined;
      whole.querySelector("input").checked = false;
      deaf.begin();
    }
    chosen = work;
    extra = work && !queue.items.includes(work) ? work : undefined;
    render();
    if (!document.querySelector("dialog") && !matchMedia("(pointer: coarse)").matches)
      input.focus();
  }

  /** @param {Queue} latest */
  function follow(latest) {
    queue = latest;
    if (weighing) return;
    const still =
      queue.items.find((work) => keyOf(work) === keyOf(chosen)) ??
      (extra && testOf(extra) && extra);
    // A compacted specimen dries out while it waits for its tin.
    const [first] = queue.items;
    if (first?.drying_out && isEmptyTin(first) && !offered.has(keyOf(first))) {
      offered.add(keyOf(first));
      if (!named && (!chosen || needsItsBowl(chosen))) return choose(first);
    }
    if (still) {
      chosen = still;
      return render();
    }
    const next = nextWork(queue, done?.work, asked.get("test"));
    return next || chosen ? choose(next) : render();
  }
  const refresh = followQueue(follow);

  /** @param {Work} work @param {string} name @param {Record<string, unknown>} body */
  async function record(work, name, body) {
    weighing = true;
    render();
    try {
      const { specimen, quantity } = work;
      const container = isTin(work) ? { tin_id: named } : { bowl_id: named };
      /** @type {TestDetail} */
      const test = await command({ id: work.test }, name, {
        specimen,
        quantity,
        ...container,
        ...body,
      });
      const last = test.values.findLast(
        (value) =>
          value.specimen === (specimen ?? null) && value.quantity === (body.quantity ?? quantity),
      );
      const id = named ?? work.bowl_id ?? work.tin_id;
      const what =
        last && `${label(last.quantity).toLowerCase()} ${shown(last.quantity, last.value)}`;
      const notice = test.prepared.find((bowl) => bowl.specimen === specimen)?.notice;
      done = {
        work,
        words: `${[work.sample, id].filter(Boolean).join(", ")}: ${what}.`,
      };
      play(notice && work.load?.container === "bowl" ? "hold" : "captured");
      [chosen, extra, named] = [undefined, undefined, undefined];
    } finally {
      weighing = false;
      await refresh();
    }
  }

  /** @param {Work} work */
  function capture(work) {
    if (!named && work.load?.needs_id) {
      throw new Error(`Scan the ${work.load.container}, or type its id and press Enter.`);
    }
    const isEmpty = needsItsBowl(work) && registeredGrams(named) === undefined;
    const body = {
      station: station(),
      ...(isEmpty && { quantity: "bowl_g" }),
      ...(isWhole() && { whole_specimen: true }),
    };
    return record(work, "capture", body);
  }

  function confirm() {
    if (input.value.trim()) return typed();
    const work = chosen;
    if (work && !weighing && may("technician") && deaf.hears())
      return attempt(errors, () => capture(work));
  }

  /** A scan confirms only what is plainly on the pan already. @param {Work} work */
  function captureIfLoaded(work) {
    const grams = balance()?.mass_g ?? 0;
    const bowlGrams = needsItsBowl(work) ? registeredGrams(named) : undefined;
    if (needsItsBowl(work) && bowlGrams === undefined && grams > HEAVIEST_BOWL_G) {
      throw new Error(
        `Bowl ${named} is not registered, so its mass is not known. Weigh it empty first.`,
      );
    }
    return grams > (bowlGrams === undefined ? 1 : bowlGrams + FILLED_G) ? capture(work) : render();
  }

  /** @param {string} text */
  async function scanned(text) {
    if (weighing || !may("technician")) return;
    const { work, isFree, confirms } = meaningOfScan(queue, chosen, text);
    choose(work);
    if (isFree) named = text;
    if (confirms) await captureIfLoaded(work);
  }

  function typed() {
    const text = input.value.trim();
    input.value = "";
    return text && attempt(errors, () => scanned(text));
  }

  /** @param {import("./prepare_lists.js").Mass} work */
  async function again(work) {
    const quantity = work.quantity;
    await command({ id: work.test }, "reweigh", { specimen: work.specimen, quantity });
    done = { work, words: "" };
    chosen = undefined;
    await refresh();
    choose(queue.items.find((each) => keyOf(each) === keyOf(work)) ?? chosen);
  }

  function render() {
    const work = chosen;
    const reading = balance();
    const ready = queue.items.filter((each) => each.next === "compact" && each.ready).length;
    const words = work ? instruction(work, named) : whileNothingIsChosen(queue);
    draw(head, [work, named], () => work && heading(work, named));
    draw(prompt, words, () => words);
    prompt.classList.toggle("long", words.length > 60);
    whole.hidden = !work?.load?.may_be_whole;
    const left =
      work?.gross_g && reading?.mass_g != null
        ? work.gross_g + (work.target_g ?? 0) - reading.mass_g
        : null;
    const isItsBowl = work?.gross_g && left != null && Math.abs(left) < work.gross_g / 4;
    draw(
      gauge,
      [reading, left],
      () => reading && [mass(reading), isItsBowl && toGo(work?.target_g, left)],
    );
    const aside = toWeigh(queue).find(
      (each) =>
        isDryBack(each) &&
        each !== work &&
        each.test === done?.work.test &&
        each.specimen === done.work.specimen,
    );
    // From the queue, since a tare shows only once the load is lifted off.
    const weighed = done?.words ? testOf(done.work) : undefined;
    const notice =
      done?.work.load?.container !== "bowl"
        ? weighed?.notice
        : weighed?.bowls.find(({ specimen }) => specimen === done?.work.specimen)?.notice;
    draw(notes, [done, aside, reading?.problem, notice], () => [
      note("bad", reading?.problem),
      note("good", done?.words),
      note("warn", notice),
      aside &&
        note(
          "warn",
          `Put bowl ${aside.bowl_id} aside to dry back by ${Math.round(-(aside.target_g ?? 0))} g. Scan it when it is ready.`,
        ),
    ]);
    draw(side, [queue, keyOf(work)], () =>
      workLists(queue, work, {
        choose,
        again: (each) => attempt(errors, () => again(each)),
        refresh,
      }),
    );
    if (keyOf(work) !== inSight && side.scrollHeight > side.clientHeight) {
      side
        .querySelector("[aria-pressed=true]")
        ?.closest("section")
        .scrollIntoView({ block: "nearest" });
    }
    inSight = keyOf(work);
    const last = done?.words && done.work;
    draw(actions, [work, weighing, done, ready, station()], () => [
      work &&
        may("technician") &&
        button(weighing ? "Weighing…" : "Confirm (space)", confirm, "main"),
      last && button("Weigh the last again", () => attempt(errors, () => again(last))),
      work &&
        may("technician") &&
        button("Type it", () => askValue(work, named, (entry) => record(work, "entries", entry))),
      ready > 0 && toBench(ready, !work),
      !work && !ready && link("Log samples", "/samples"),
    ]);
    declare();
  }

  /** @param {number} ready @param {boolean} leads */
  function toBench(ready, leads) {
    const bench = [station(), ...names].find((name) => lab.station_rammers[name]);
    if (!bench) return null;
    const way = link(`Compact: ${ready} ready`, `/bench/${bench}`);
    way.classList.toggle("main", leads);
    return way;
  }

  document.title = "Prepare · soildaq";
  main.className = "bench prepare";
  prompt.setAttribute("aria-live", "polite");
  place.hidden = names.length < 2;
  input.dataset.confirms = "";
  input.placeholder = "Bowl, tin or sample";
  const simulated = () =>
    chosen
      ? {
          ...chosen,
          bowl_id: chosen.bowl_id ?? named ?? "B1",
          quantity:
            needsItsBowl(chosen) && named && registeredGrams(named) === undefined
              ? "bowl_g"
              : chosen.quantity,
        }
      : {};
  main.append(
    el(
      "section.work",
      head,
      prompt,
      whole,
      gauge,
      notes,
      errors,
      form(typed, el("div.row.scan", scan, place)),
    ),
    side,
    actions,
    simulatorPanel({}, simulated) ?? "",
  );
  place.addEventListener("change", () => {
    remember("prepare station", station());
    input.focus();
  });
  whole.addEventListener("change", () => input.focus());
  onSpace(confirm);
  onScan((text) => attempt(errors, () => scanned(text)));
  await refresh();
  complain(errors, names.length ? null : "The laboratory has no station, so there is no balance.");
  await watch("/stations", 200, (/** @type {StationList} */ latest) => {
    stations = latest;
    render();
  });
}
