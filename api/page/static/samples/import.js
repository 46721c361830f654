// Take a laboratory's own sheet: show how it is read, and then store its tests.

/** @import {FormField, MethodForm} from "#api" */
/** @import {ReadingNotes, Candidate} from "./import_views.js" */

import { lab, may, post, remember, remembered } from "../base/api.js";
import { attempt, button, card, el, link, lotPath, note, shortTitle } from "../base/dom.js";
import { base64Of } from "../base/files.js";
import { asks, labelled } from "../base/forms.js";
import { operatorField } from "../bench/start.js";
import { notesCard, testList } from "./import_views.js";

/** @typedef {{tests: Candidate[], notes: ReadingNotes, causes: string[], ways_out: Record<string, string[]>, fields: Record<string, string>}} Preview */

const MOST_BYTES = 5_000_000;
const AT_A_TIME = 20;
const MAPPED = "mapped headings"; // kept, since a laboratory's sheets are all alike

/** @param {number} count @param {string} noun */
const numberOf = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

class Importing {
  /** @param {{name: string, base64: string}} file @param {HTMLElement} region */
  constructor(file, region) {
    this.file = file;
    /** @type {{method?: string, sheet?: string, mapped: Record<string, string>, given: Record<string, string>}} */
    this.choices = { mapped: remembered(MAPPED) ?? {}, given: {} };
    this.asked = { sheets: new Set(), headings: new Set(), fields: new Set(["lot", "project"]) };
    this.causes = el("div.notices");
    this.questions = el("div.fields");
    this.outcome = el("div.stack");
    /** Known headings, whose mapping is not kept: another file may use them rightly. @type {Set<string>} */
    this.forThisFile = new Set();
    this.waiting = new AbortController();
    region.replaceChildren(card(file.name, this.causes, this.questions), this.outcome);
  }

  async read() {
    this.waiting.abort();
    this.waiting = new AbortController();
    const { signal } = this.waiting;
    this.outcome.replaceChildren(el("progress", { "aria-label": "Reading the file" }));
    try {
      /** @type {Preview} */
      const preview = await post("/imports/read", { ...this.file, ...this.choices }, signal);
      this.show(preview);
    } catch (error) {
      if (!signal.aborted)
        this.outcome.replaceChildren(note("bad", /** @type {Error} */ (error).message));
    }
  }

  /** @param {Preview} preview */
  show({ tests, notes, causes, ways_out: waysOut, fields }) {
    const read = [...notes.used, ...notes.checked].map(({ heading }) => heading);
    const inFile = [...read, ...notes.headings_passed_over];
    const wasMapped = Object.keys(this.choices.mapped).filter((name) => inFile.includes(name));
    for (const name of waysOut.headings ?? [])
      if (!waysOut.unknown?.includes(name)) this.forThisFile.add(name);
    for (const name of wasMapped) this.asked.headings.add(name);
    for (const [kind, known] of Object.entries(this.asked))
      for (const name of waysOut[kind] ?? []) known.add(name);
    this.causes.replaceChildren(...causes.map((words) => note("bad", words)));
    this.ask(fields);
    this.outcome.replaceChildren(
      ...(causes.length ? [] : [this.testsCard(tests, notes), notesCard(notes)]),
    );
  }

  /** Adds a question for each thing that the file leaves open. @param {Record<string, string>} fields */
  ask(fields) {
    /** @type {MethodForm[]} */
    const methods = lab.methods;
    /** @param {string} id @param {object} field @param {string | undefined} value @param {(value: string) => void} take */
    const question = (id, field, value, take) => {
      if ([...this.questions.children].some((node) => node.dataset.asks === id)) return;
      const node = labelled(field, value);
      node.dataset.asks = id;
      node.addEventListener("change", (/** @type {{target: HTMLInputElement}} */ { target }) => {
        take(target.value.trim());
        this.read();
      });
      this.questions.append(node);
    };
    /** @param {string} label @param {Record<string, string>} words @param {string} none */
    const choice = (label, words, none) =>
      asks("choice", { label, kind: "choice", choices: Object.keys(words), words, none });
    /** @param {Record<string, any>} kept @param {string} name */
    const into = (kept, name) => (/** @type {string} */ value) => {
      if (value) kept[name] = value;
      else delete kept[name];
      const lasting = Object.entries(this.choices.mapped).filter(([h]) => !this.forThisFile.has(h));
      remember(MAPPED, Object.fromEntries(lasting.slice(-50)));
    };
    const titles = Object.fromEntries(methods.map((method) => [method.name, shortTitle(method)]));
    question(
      "method",
      choice("Method", titles, "As the file says"),
      "",
      into(this.choices, "method"),
    );
    if (this.asked.sheets.size) {
      const sheets = {
        ...Object.fromEntries([...this.asked.sheets].map((name) => [name, name])),
        "*": "All of them",
      };
      question("sheet", choice("Sheet", sheets, ""), "", into(this.choices, "sheet"));
    }
    for (const name of [...this.asked.fields].filter((each) => each !== "method")) {
      const known = methods
        .flatMap((method) => method.fields)
        .find((/** @type {FormField} */ each) => each.name === name);
      const field = asks(name, {
        kind: known?.kind === "choice" ? "choice" : "text",
        choices: known?.choices ?? [],
        hint: "For every test in it",
      });
      question(`field ${name}`, field, "", into(this.choices.given, name));
    }
    for (const heading of this.asked.headings)
      question(
        `heading ${heading}`,
        choice(`“${heading}” is`, fields, ""),
        this.choices.mapped[heading],
        into(this.choices.mapped, heading),
      );
  }

  /** @param {Candidate[]} tests @param {ReadingNotes} notes */
  testsCard(tests, notes) {
    const [actions, errors, list] = [el("div.row.offers"), el("div.errors"), el("div.stack")];
    const operator = operatorField();
    const inState = (/** @type {string} */ state) => tests.filter((test) => test.state === state);
    /** @param {Candidate[]} some */
    const store = (some) => async () => {
      const progress = el("progress", { max: some.length, value: 0, "aria-label": "Storing" });
      actions.replaceChildren(progress);
      const name = operator ? operator.querySelector("input").value.trim() || undefined : undefined;
      await attempt(errors, () => storeAll(some, name, progress));
      render();
    };
    function render() {
      const [fresh, changed, done] = [inState("new"), inState("changed"), inState("done")];
      const verb = fresh.every((test) => test.for_bench)
        ? `Log ${numberOf(fresh.length, "sample")}`
        : `Store ${numberOf(fresh.length, "test")}`;
      const lots = new Set(done.flatMap(({ lot }) => lot ?? []));
      const offers = [
        fresh.length > 0 && [operator, button(verb, store(fresh), "main")],
        changed.length > 0 &&
          button(`Store ${changed.length} again, as other tests`, store(changed)),
        done.length > 0 && note("good", `${done.length} stored.`),
        [...lots].slice(0, 6).map((lot) => link(`Open lot ${lot}`, lotPath(lot))),
        done.some((test) => test.for_bench) && link("Prepare", "/prepare"),
        !(fresh.length || changed.length || done.length) && el("p", "There is nothing new in it."),
      ];
      actions.replaceChildren(...offers.flat().filter(Boolean));
      list.replaceChildren(...testList(tests).filter(Boolean));
    }
    render();
    const doubts = [notes.differences, notes.passed_over, notes.remarks].flat().length;
    return card(
      `It holds ${numberOf(tests.length, tests.every((test) => test.for_bench) ? "sample" : "test")}`,
      doubts > 0 &&
        note("warn", `First see “How it was read”, below. It has ${numberOf(doubts, "note")}.`),
      actions,
      errors,
      list,
    );
  }
}

/** @param {Candidate[]} tests @param {string | undefined} operator @param {HTMLProgressElement} progress */
async function storeAll(tests, operator, progress) {
  if (operator) remember("operator", operator);
  for (let start = 0; start < tests.length; start += AT_A_TIME) {
    const some = tests.slice(start, start + AT_A_TIME);
    /** @type {{state: "new" | "stored" | "refused", test: string | null, problem: string | null}[]} */
    const outcomes = await post("/imports", { items: some.map(({ item }) => item), operator });
    for (const [place, { state, test, problem }] of outcomes.entries()) {
      const stored = /** @type {Candidate} */ (some[place]);
      Object.assign(stored, { state: state === "new" ? "done" : state, test });
      if (problem) stored.problems.push(problem);
    }
    progress.value = start + some.length;
  }
}

/** @param {HTMLElement} main */
export function show(main) {
  const [errors, region] = [el("div.errors"), el("div.stack.part")];
  const chooser = el("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx,.xlsm,.ods,.json",
    hidden: true,
  });
  /** @param {FileList | undefined} files */
  const take = (files) =>
    attempt(errors, async () => {
      const [file, another] = files ?? [];
      if (!file) return;
      region.replaceChildren();
      if (another) throw new Error("Drop one file at a time.");
      if (file.size > MOST_BYTES)
        throw new Error("That file is over 5 MB. Part it into smaller files.");
      await new Importing({ name: file.name, base64: await base64Of(file) }, region).read();
    });
  chooser.addEventListener("change", async () => {
    await take(chooser.files);
    chooser.value = ""; // so that the same file can be chosen again, once it is mended
  });
  document.title = "Import · soildaq";
  main.classList.add("office");
  if (!may("technician"))
    return main.append(card("Import a file", el("p", "A viewer cannot store tests.")));
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    take(event.dataTransfer?.files);
  });
  const words =
    "Drop a worksheet, a log of field densities or a list of samples here. It may be CSV, XLSX or ODS. Nothing is stored until you say so.";
  main.append(
    el("h1", "Import a file"),
    el(
      "div.drop",
      el("p", words),
      button("Choose a file", () => chooser.click()),
      chooser,
    ),
    errors,
    region,
  );
}
