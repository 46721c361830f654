// Take a laboratory's own sheet: show how it is read, and then store its tests.

/** @import {ReadingNotes, Candidate} from "./import_views.js" */
/** @import {Question, Sheet} from "./import_questions.js" */

import { may, post, remember, remembered } from "../base/api.js";
import { attempt, button, card, el, link, lotPath, note } from "../base/dom.js";
import { base64Of } from "../base/files.js";
import { operatorField } from "../bench/start.js";
import { questionView, sheetView } from "./import_questions.js";
import { notesCard, testList } from "./import_views.js";

/** @typedef {{tests: Candidate[], notes: ReadingNotes, causes: string[], questions: Question[], layout: string, sheet: Sheet, fields: Record<string, string>}} Preview */

const MOST_BYTES = 5_000_000;
const AT_A_TIME = 20;
const MAPPED = "mapped headings"; // kept, since a laboratory's sheets are all alike
const ALWAYS_OFFERED = /** @type {Question[]} */ ([
  { option: "method", name: "method", holds_for: "file" },
  { option: "given", name: "lot", holds_for: "file" },
  { option: "given", name: "project", holds_for: "file" },
]);

/** @param {number} count @param {string} noun */
const numberOf = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
/** @param {Question} question */
const idOf = ({ option, name }) => `${option} ${name}`;

class Importing {
  /** @param {{name: string, base64: string}} file @param {HTMLElement} region */
  constructor(file, region) {
    this.file = file;
    /** Each that has been asked, with any answer. @type {Map<string, Question>} */
    this.asked = new Map(ALWAYS_OFFERED.map((question) => [idOf(question), { ...question }]));
    /** @type {Record<string, string>} */
    this.mapped = remembered(MAPPED) ?? {};
    this.layout = "";
    this.causes = el("div.notices");
    this.sheet = el("div");
    this.questions = el("div.fields");
    this.outcome = el("div.stack");
    this.waiting = new AbortController();
    region.replaceChildren(card(file.name, this.causes, this.questions, this.sheet), this.outcome);
  }

  choices() {
    /** @type {Record<string, any>} */
    const choices = { mapped: { ...this.mapped }, given: {}, answers: {} };
    for (const { option, name, answer } of this.asked.values())
      if (answer && option in choices) choices[option][name] = answer;
      else if (answer) choices[option] = answer;
    return choices;
  }

  async read() {
    this.waiting.abort();
    this.waiting = new AbortController();
    const { signal } = this.waiting;
    this.outcome.replaceChildren(el("progress", { "aria-label": "Reading the file" }));
    try {
      /** @type {Preview} */
      const preview = await post("/imports/read", { ...this.file, ...this.choices() }, signal);
      if (this.recall(preview.layout)) await this.read();
      else this.show(preview);
    } catch (error) {
      if (!signal.aborted)
        this.outcome.replaceChildren(note("bad", /** @type {Error} */ (error).message));
    }
  }

  /** Takes up the answers that were given for this layout before. @param {string} layout */
  recall(layout) {
    /** @type {Question[]} */
    const kept = (layout !== this.layout && remembered(`answers ${layout}`)) || [];
    this.layout = layout;
    for (const question of kept) this.asked.set(idOf(question), question);
    return kept.length > 0;
  }

  /** @param {Question} question @param {string} answer */
  answer(question, answer) {
    question.answer = answer;
    if (question.holds_for === "any") {
      if (answer) this.mapped[question.name] = answer;
      else delete this.mapped[question.name];
      remember(MAPPED, Object.fromEntries(Object.entries(this.mapped).slice(-50)));
    }
    const lasting = [...this.asked.values()].filter((q) => q.holds_for === "layout" && q.answer);
    // The cells that were asked about are this file's own.
    const kept = lasting.map((q) => ({ ...q, places: [], words: q.subject }));
    if (question.holds_for === "layout") remember(`answers ${this.layout}`, kept);
    this.read();
  }

  /** @param {Preview} preview */
  show({ tests, notes, causes, questions, sheet, fields }) {
    const read = [...notes.used, ...notes.checked].map(({ heading }) => heading);
    /** @type {Question[]} */
    const wasMapped = Object.entries(this.mapped)
      .filter(([name]) => [...read, ...notes.headings_passed_over].includes(name))
      .map(([name, answer]) => ({ option: "mapped", name, answer, holds_for: "any" }));
    for (const question of [...questions, ...wasMapped])
      if (!this.asked.has(idOf(question))) this.asked.set(idOf(question), question);
    const unasked = causes.filter((words) => !questions.some((each) => each.words === words));
    this.causes.replaceChildren(...unasked.map((words) => note("bad", words)));
    // One that is shown already stays, with its focus and any text that is half typed.
    for (const [id, question] of this.asked)
      if (![...this.questions.children].some((node) => node.dataset.asks === id)) {
        const node = questionView(question, fields, (answer) => this.answer(question, answer));
        node.dataset.asks = id;
        this.questions.append(node);
      }
    this.sheet.replaceChildren(sheetView(sheet, questions) || "");
    this.outcome.replaceChildren(
      ...(causes.length ? [] : [this.testsCard(tests, notes), notesCard(notes)]),
    );
  }

  /** @param {Candidate[]} tests @param {ReadingNotes} notes */
  testsCard(tests, notes) {
    const [actions, errors, list] = [el("div.row.offers"), el("div.errors"), el("div.stack")];
    const [operator, reason] = [operatorField(), `Corrected in ${this.file.name}`];
    const inState = (/** @type {string[]} */ ...states) =>
      tests.filter((test) => states.includes(test.state));
    /** @param {(some: Candidate[], operator?: string) => Promise<void>} act @param {Candidate[]} some */
    const onEach = (act, some) => async () => {
      const progress = el("progress", { max: some.length, value: 0, "aria-label": "Storing" });
      actions.replaceChildren(progress);
      const name = operator ? operator.querySelector("input").value.trim() || undefined : undefined;
      if (name) remember("operator", name);
      await attempt(errors, async () => {
        for (; progress.value < some.length; progress.value += AT_A_TIME)
          await act(some.slice(progress.value, progress.value + AT_A_TIME), name);
      });
      render();
    };
    /** @param {Candidate[]} some @param {string} [name] */
    async function amend(some, name) {
      for (const test of some) {
        for (const { command, body } of [...test.corrections]) {
          await post(`/tests/${test.test}/${command}`, { ...body, reason, operator: name });
          test.corrections.shift();
        }
        test.state = "amended";
      }
    }
    function render() {
      const [fresh, heldBack, done] = [
        inState("new"),
        inState("changed", "alike"),
        inState("done", "amended"),
      ];
      const corrected = heldBack.filter((test) => test.corrections.length);
      const verb = fresh.every((test) => test.for_bench)
        ? `Log ${numberOf(fresh.length, "sample")}`
        : `Store ${numberOf(fresh.length, "test")}`;
      const lots = new Set(done.flatMap(({ lot }) => lot ?? []));
      const offers = [
        fresh.length + heldBack.length > 0 && operator,
        fresh.length > 0 && button(verb, onEach(store, fresh), "main"),
        corrected.length > 0 &&
          button(`Amend ${numberOf(corrected.length, "stored test")}`, onEach(amend, corrected)),
        heldBack.length > 0 &&
          button(`Store ${heldBack.length} again, as other tests`, onEach(store, heldBack)),
        done.length > 0 && note("good", `${done.length} stored.`),
        [...lots].slice(0, 6).map((lot) => link(`Open lot ${lot}`, lotPath(lot))),
        done.some((test) => test.for_bench) && link("Prepare", "/prepare"),
        inState("stored", "twice").length === tests.length &&
          el("p", "There is nothing new in it."),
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

/** @param {Candidate[]} tests @param {string} [operator] */
async function store(tests, operator) {
  const items = tests.map(({ item, state }) => ({ ...item, is_another: state !== "new" }));
  /** @type {{state: Candidate["state"], test: string | null, problem: string | null}[]} */
  const outcomes = await post("/imports", { items, operator });
  for (const [place, { state, test, problem }] of outcomes.entries()) {
    const stored = /** @type {Candidate} */ (tests[place]);
    Object.assign(stored, { state: state === "new" ? "done" : state, test, corrections: [] });
    if (problem) stored.problems.push(problem);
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
