// The balance away from the rammer: sub-samples, water and tins, for any open test.

/** @import {BalanceState, Queue, QueuedTest, StationList, TestDetail, Work} from "#api" */

import { command, get, lab, may, remember, remembered, watch } from "./api.js";
import { whose } from "./bench_idle.js";
import {
  attempt,
  button,
  complain,
  draw,
  el,
  label,
  link,
  methodOf,
  note,
  shown,
  unbroken,
} from "./dom.js";
import { asks, dialog, form, labelled, read, reasonField } from "./forms.js";
import { checkIsId, onScan, onSpace } from "./keys.js";
import { deafness, mass, simulatorPanel, toGo } from "./parts.js";
import { extraWork, workLists } from "./prepare_lists.js";
import {
  declareWeighing,
  findBowl,
  findTests,
  followQueue,
  isDryBack,
  keyOf,
  same,
  signed,
} from "./queue.js";
import { play } from "./sounds.js";

const HEAVIEST_BOWL_G = 2000;
const FILLED_G = 900; // of soil: less cannot be a sub-sample

/** @param {Work} work */
const isTin = (work) => Boolean(work.quantity?.endsWith("tin_g"));
/** @param {Work} work */
const isEmptyTin = (work) => /^(second_)?tin_g$/.test(work.quantity ?? "");
/** @param {string | null | undefined} id @returns {number | undefined} */
const registeredGrams = (id) => Object.entries(lab.bowls).find(([name]) => same(id, name))?.[1];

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
  /** @type {{work: Work, words: string} | undefined} */
  let done;
  /** @type {string | undefined} */
  let inSight;
  const offered = new Set();
  let weighing = false;

  const station = () => /** @type {string} */ (read(place).station);
  const isWhole = () =>
    Boolean(chosen?.whole_specimen || (!whole.hidden && read(whole).whole_specimen));
  const onTinBalance = () => Boolean(chosen && isTin(chosen) && !isWhole());
  /** @returns {BalanceState | undefined} */
  function balance() {
    const state = stations.items.find(({ id }) => id === station());
    return (onTinBalance() && state?.moisture_balance) || state?.balance;
  }
  const declare = declareWeighing(() =>
    chosen && may("technician") ? { station: station(), tin: onTinBalance() } : null,
  );
  /** @param {Work} work */
  const testOf = (work) => queue.tests.find(({ id }) => id === work.test);
  const toWeigh = () => queue.items.filter((work) => work.next === "prepare");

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
    if (
      first?.next === "prepare" &&
      first.specimen &&
      isEmptyTin(first) &&
      !offered.has(keyOf(first))
    ) {
      offered.add(keyOf(first));
      if (!named && (!chosen || needsItsBowl(chosen))) return choose(first);
    }
    if (still) {
      chosen = still;
      return render();
    }
    // Stay with the soil in hand. A dry-back is put aside, and waits for its bowl to be scanned.
    const due = toWeigh().filter((work) => work.ready && !isDryBack(work));
    const inHand = done?.work.test ?? asked.get("test");
    const own = due.filter((work) => work.test === inHand);
    const lot = queue.tests.find(({ id }) => id === inHand)?.lot;
    const next =
      own.find((work) => work.specimen === done?.work.specimen) ??
      own[0] ??
      due.find((work) => work.lot === lot) ??
      (done || !inHand ? due[0] : undefined);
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
        (value) => value.specimen === specimen && value.quantity.endsWith("_g"),
      );
      const id = named ?? work.bowl_id ?? work.tin_id;
      const what =
        last && `${label(last.quantity).toLowerCase()} ${shown(last.quantity, last.value)}`;
      const notice = test.prepared.find((bowl) => bowl.specimen === specimen)?.notice;
      done = {
        work,
        words: `${[work.sample, id].filter(Boolean).join(", ")}: ${what}.`,
      };
      play(notice && !isTin(work) ? "hold" : "captured");
      [chosen, extra, named] = [undefined, undefined, undefined];
    } finally {
      weighing = false;
      await refresh();
    }
  }

  /** @param {Work} work */
  const needsItsBowl = (work) => work.quantity === "subsample_g" && !work.bowl_id;

  /** @param {Work} work */
  function capture(work) {
    if (!named && (needsItsBowl(work) || isEmptyTin(work))) {
      throw new Error(`Scan the ${isTin(work) ? "tin" : "bowl"}, or type its id and press Enter.`);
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

  /** @param {QueuedTest} test @param {string} [quantity] */
  const firstOf = (test, quantity) =>
    toWeigh().find(
      (work) =>
        work.test === test.id &&
        work.ready &&
        (!quantity || (work.quantity === quantity && !work.bowl_id)),
    );

  /** @param {string} text */
  function freeContainer(text) {
    const test = chosen && testOf(chosen);
    const isBowl = registeredGrams(text) !== undefined;
    if (!chosen || !test)
      throw new Error(`Nothing here is known as ${text}. Pick or scan its sample first.`);
    if (isTin(chosen) && !isEmptyTin(chosen) && !isBowl)
      throw new Error(`This soil is in tin ${chosen.tin_id}, not ${text}.`);
    // Another sample's soil is never assumed.
    const work =
      isEmptyTin(chosen) && !isBowl
        ? chosen
        : needsItsBowl(chosen)
          ? chosen
          : firstOf(test, "subsample_g");
    if (!work)
      throw new Error(
        `${test.sample} wants no more bowls now. If ${text} is for another sample, pick or scan that sample first.`,
      );
    choose(work);
    named = text;
    return captureIfLoaded(work);
  }

  /** @param {string} text */
  async function scanned(text) {
    if (weighing || !may("technician")) return;
    checkIsId(text);
    const held = findBowl(queue, text);
    const tins = queue.items.filter((work) => same(work.tin_id, text));
    const tests = findTests(queue, text);
    if (tins.length > 1 || tests.length > 1)
      throw new Error(`Several tests have the id ${text}. Pick it from the list.`);
    const [[tin], [test]] = [tins, tests];
    if (held) {
      const work = toWeigh().find((each) => same(each.bowl_id, text));
      if (!work)
        throw new Error(
          `Bowl ${text} holds specimen ${held.bowl.specimen} of ${held.test.sample}, which needs no more weighing here.`,
        );
      return choose(work);
    }
    // A tin that has not dried would pass for one that has, so a scan here never weighs it dry.
    if (tin?.next === "oven")
      throw new Error(
        `Tin ${text} holds the wet soil of ${tin.sample}. Once it has dried, weigh it under Oven.`,
      );
    if (tin) {
      choose(tin);
      return captureIfLoaded(tin);
    }
    if (lab.moulds.some((/** @type {string} */ name) => same(name, text)))
      throw new Error(`${text} is a mould. Moulds are weighed at the bench.`);
    if (test) return choose(firstOf(test) ?? extraWork(test, "subsample_g"));
    return freeContainer(text);
  }

  function typed() {
    const text = input.value.trim();
    input.value = "";
    return text && attempt(errors, () => scanned(text));
  }

  /** @param {Work} work */
  function askValue(work) {
    const id = (needsItsBowl(work) || isEmptyTin(work)) && (isTin(work) ? "tin_id" : "bowl_id");
    const hint =
      work.quantity === "water_g"
        ? "The water alone. Negative if dried back"
        : work.quantity === "subsample_g"
          ? "The soil alone"
          : null;
    const amount = asks(work.quantity, { kind: "number", required: true, hint });
    /** @param {Record<string, unknown>} values */
    const submit = ({ [amount.name]: value, ...rest }) =>
      record(work, "entries", { value, ...rest });
    const title = `${work.sample}, ${work.specimen ? `specimen ${work.specimen}` : "field moisture"}`;
    dialog(
      title,
      "Record",
      submit,
      labelled(amount),
      id && labelled(asks(id), named),
      reasonField(["Read from the display", "Measuring cylinder"], false),
    );
  }

  /** @param {Work} work */
  async function again(work) {
    const quantity = work.quantity;
    await command({ id: work.test }, "reweigh", { specimen: work.specimen, quantity });
    done = { work, words: "" };
    chosen = undefined;
    await refresh();
    choose(queue.items.find((each) => keyOf(each) === keyOf(work)) ?? chosen);
  }

  /** @param {Work} work */
  function instruction(work) {
    if (isEmptyTin(work))
      return named
        ? `Put empty tin ${named} on the balance, and confirm.`
        : "Put an empty tin on the balance, and scan it.";
    if (!needsItsBowl(work))
      return work.ready ? unbroken(work.prompt) : `${work.prompt} Or add water now, and confirm.`;
    if (named)
      return registeredGrams(named) === undefined
        ? `Put bowl ${named} on the balance, empty, and confirm.`
        : `Fill bowl ${named} with a sub-sample, and confirm.`;
    return Object.keys(lab.bowls).length
      ? "Weigh a sub-sample into a bowl, then scan the bowl."
      : "Put an empty bowl on the balance, and scan it.";
  }

  function render() {
    const work = chosen;
    const reading = balance();
    const test = work && testOf(work);
    const aim = work?.target_pct == null ? null : `Aim ${signed(work.target_pct)} %`;
    const which =
      work &&
      (isTin(work)
        ? [
            work.specimen ? `Specimen ${work.specimen}` : "Field moisture",
            (work.tin_id ?? named) && `tin ${work.tin_id ?? named}`,
          ]
            .filter(Boolean)
            .join(", ")
        : `Specimen ${work.specimen}`);
    const ready = queue.items.filter((each) => each.next === "compact" && each.ready).length;
    const words = work
      ? instruction(work)
      : toWeigh().some(isDryBack)
        ? "Scan a bowl when it has dried back."
        : toWeigh().length
          ? "Pick or scan a sample."
          : "There is nothing to weigh.";
    draw(
      head,
      [work, named],
      () => work && whose(work.sample, isTin(work) ? null : (work.bowl_id ?? named), [aim], which),
    );
    draw(prompt, words, () => words);
    prompt.classList.toggle("long", words.length > 60);
    whole.hidden = !(work && test && work.quantity === "tin_g" && methodOf(test).second_tins);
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
    const aside = toWeigh().find(
      (each) =>
        isDryBack(each) &&
        each !== work &&
        each.test === done?.work.test &&
        each.specimen === done.work.specimen,
    );
    // From the queue, since a tare shows only once the load is lifted off.
    const weighed = done?.words ? testOf(done.work) : undefined;
    const notice =
      done && isTin(done.work)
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
        again: (/** @type {Work} */ each) => attempt(errors, () => again(each)),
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
      work && may("technician") && button("Type it", () => askValue(work)),
      ready > 0 && toBench(ready, !work),
      !work && !ready && link("Log samples", "/samples"),
    ]);
    declare();
  }

  /** @param {number} ready @param {boolean} leads */
  function toBench(ready, leads) {
    const way = link(`Compact: ${ready} ready`, `/bench/${station()}`);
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
