// Find a balance's settings by listening to it, and learn its format if it is not known.

/** @import {Keys} from "./tables.js" */

import { get, post } from "../base/api.js";
import { button, el, note } from "../base/dom.js";
import { form, labelled, read } from "../base/forms.js";
import { choice, MODE, makeField, text, UNIT } from "./fields.js";
import { portField } from "./ports.js";
import { freeName, nameField, settings, Table } from "./tables.js";

/** @typedef {{data: string, streaming: boolean}} Burst */
/** @typedef {{words: string, keys: Keys | null, remarks: string[], unit: string | null, next_baud: number | null, burst: Burst, steps: string[]}} Found */

// The keys that listening finds. All are cleared first, so that none is left from an old balance.
const OF_THE_LINE =
  "baud framing mode line_end unit serial_number pattern overload underload ignore ends after_end ask decimals check";
const ASKING_MS = 6000; // long enough for a board that restarts when its port opens
const IN_MOTION = 4; // the index of the lesson's step whose load is moving

class Listening {
  /** @param {Table} table @param {(table: Table, name: string, port: string) => void} byHand */
  constructor(table, byHand) {
    this.table = table;
    this.byHand = byHand;
    this.name = table.name ?? freeName("balances", "main");
    /** @type {{port: string, baud?: number, ask?: string}} */
    this.line = { port: table.keys.port };
    this.waiting = new AbortController();
    this.node = el("dialog.editor", { "aria-label": "Listen to a balance" });
    this.node.addEventListener("close", () => {
      this.waiting.abort();
      this.node.remove();
    });
    document.body.append(this.node);
    this.askPort();
    this.node.showModal();
  }

  /**
   * Shows one step. `submit` may call `say` to tell what it is waiting for.
   * @param {string} title
   * @param {string} verb
   * @param {(values: Keys, say: (words: string) => void) => Promise<unknown>} submit
   * @param {unknown[]} inputs
   * @param {unknown} [other]
   */
  step(title, verb, submit, inputs, other) {
    this.waiting.abort();
    this.waiting = new AbortController();
    const [status, go] = [
      el("p.advice", { role: "status", hidden: true }),
      el("button.main", verb),
    ];
    /** @param {string} words */
    const say = (words) => {
      Object.assign(status, { textContent: words, hidden: !words });
      go.disabled = Boolean(words);
      status.scrollIntoView({ block: "nearest" });
    };
    /** @param {HTMLFormElement} filled */
    async function send(filled) {
      try {
        await submit(read(filled, { keepDefaults: true }), say);
      } finally {
        say("");
      }
    }
    const ends = el(
      "div.row.ends",
      go,
      other,
      button("Cancel", () => this.node.close()),
    );
    const shown = form(send, el("h2", title), inputs, status, ends);
    ends.before(shown.querySelector(":scope > .errors"));
    this.node.replaceChildren(shown);
    (shown.querySelector("input") ?? go).focus();
  }

  /** @param {string} route @param {object} body */
  ask(route, body) {
    return post(`/settings/${route}`, { ...this.line, ...body }, this.waiting.signal);
  }

  askPort() {
    const typed = () => read(this.node);
    /** @param {Keys} values */
    const take = ({ table_name: name, port }) => {
      this.name = name ?? this.name;
      this.line = { port };
    };
    const toRequests = () => {
      if (!this.node.querySelector("form").reportValidity()) return;
      take(typed());
      this.offerRequests();
    };
    this.step(
      this.table.isNew ? "Connect a balance" : `Listen to balance ${this.name}`,
      "Listen",
      async (values, say) => {
        take(values);
        try {
          await this.listen(say);
        } catch (error) {
          const { code, message } = /** @type {Error & {code?: string}} */ (error);
          if (code !== "silent") throw error;
          this.offerRequests(message);
        }
      },
      [
        this.table.isNew && nameField(this.name),
        portField(this.line.port, "socket://192.168.1.20:4001"),
        el("p", "Put something on the pan, and press Listen. Nothing is sent to the balance."),
      ],
      [
        button("It has no PRINT key", toRequests),
        this.table.isNew &&
          button("Choose its make myself", () => {
            const { table_name: name, port } = typed();
            this.node.close();
            this.byHand(this.table, name, port);
          }),
      ],
    );
  }

  /** @param {string} [why] */
  offerRequests(why) {
    const known = choice("known", "Its make", settings.requests, { none: "Not listed" });
    const own = text("own", "Or the request in its manual", {
      hint: "Such as W\\r\\n. Write CR as \\r, LF as \\n, and any other byte as \\x05",
    });
    this.step(
      "Ask the balance for its weight",
      "Send it",
      (values, say) => {
        if (!values.known === !values.own)
          throw new Error("Choose its make, or type a request, but not both.");
        this.line = { port: this.line.port, ask: values.known ?? values.own };
        return this.listen(say);
      },
      [
        note("warn", why),
        el("p", "Some balances are silent until they are asked."),
        el("div.fields", labelled(known), labelled(own)),
        el(
          "p",
          "Send only this balance's own request. Another make's may switch it off, or tare it.",
        ),
      ],
      button("Back", () => this.askPort()),
    );
  }

  /** @param {Burst} burst */
  needsPrint(burst) {
    return !(burst.streaming || this.line.ask);
  }

  /** Tries one speed for each print. @param {(words: string) => void} say */
  async listen(say) {
    say(this.line.ask ? "Asking it." : "Listening. Press the balance's PRINT key now.");
    /** @type {Found} */
    let found = await this.ask("listen", {});
    while (found.next_baud) {
      this.line.baud = found.next_baud;
      say(`${found.words}${this.needsPrint(found.burst) ? " Press PRINT again." : ""}`);
      found = await this.ask("listen", { before: found.burst.data });
    }
    if (found.keys) this.confirmMake(found, found.keys);
    else this.offerLesson(found);
  }

  /** @param {Found} found @param {Keys} keys */
  confirmMake(found, keys) {
    const makes = makeField(settings.makes, false);
    const asked = [makes, MODE, ...(keys.unit ? [UNIT] : [])];
    this.step(
      `It heard ${found.words}`,
      "Yes, save it",
      (values, say) => this.saveAndAsk({ ...keys, ...values }, say),
      [
        el("p", "Is that what the display shows? Some makes print alike, so check the make too."),
        el(
          "div.fields",
          asked.map((field) => labelled(field, keys[field.name])),
        ),
        found.remarks.map((words) => note("warn", words)),
      ],
      button("No, teach it", () => this.offerLesson(found)),
    );
  }

  /** @param {Found} found */
  offerLesson(found) {
    this.step(
      "Teach soildaq this balance",
      "Teach it",
      async ({ unit }) => this.teach(found, unit, []),
      [
        !found.keys && el("p.quiet", found.words),
        el(
          "p",
          "The line is good, and soildaq can learn its format from six loads. Have a light and a heavy one ready.",
        ),
        labelled(UNIT, found.unit),
      ],
      button("Back", () => this.askPort()),
    );
  }

  /** @param {Found} found @param {string} unit @param {object[]} loads Those taken so far. */
  teach(found, unit, loads) {
    const { burst: first, steps } = found;
    const [inMotion, isProof] = [loads.length === IN_MOTION, loads.length > IN_MOTION];
    /** @type {(values: Keys, say: (words: string) => void) => Promise<void>} */
    const record = async ({ shown }, say) => {
      const press = inMotion
        ? "Press PRINT while it moves. If it will not print, wait."
        : `Now press PRINT${isProof ? ", every two seconds until the mass is taken" : ""}.`;
      say(this.needsPrint(first) ? press : "Listening.");
      if (isProof) {
        /** @type {Found} */
        const learnt = await this.ask("learn", { first, unit, loads, proof: shown });
        return this.confirmLearnt(learnt, learnt.keys ?? {});
      }
      const taken = [...loads, await this.ask("load", { first, shown })];
      if (inMotion) await this.ask("learn", { first, unit, loads: taken });
      return this.teach(found, unit, taken);
    };
    const typed = text("shown", `When it is steady, type just what the display shows (${unit})`, {
      required: true,
    });
    this.step(
      `Load ${loads.length + 1} of ${steps.length}`,
      "Record it",
      record,
      [el("p.instruction", steps[loads.length]), !inMotion && labelled(typed)],
      button("Back", () =>
        loads.length ? this.teach(found, unit, loads.slice(0, -1)) : this.offerLesson(found),
      ),
    );
  }

  /** @param {Found} learnt @param {Keys} keys */
  confirmLearnt(learnt, keys) {
    this.step("The format is learnt", "Save it", () => this.saveAndAsk(keys), [
      note("good", learnt.words),
      learnt.remarks.map((words) => note("warn", words)),
    ]);
  }

  /** Saves the keys, and then checks that a polled balance answers. @param {Keys} keys @param {(words: string) => void} [say] */
  async saveAndAsk(keys, say) {
    const cleared = Object.fromEntries(OF_THE_LINE.split(" ").map((key) => [key, null]));
    await this.table.save({ ...cleared, ...keys }, { name: this.name });
    say?.("It is saved. Now asking it for a weight.");
    if (keys.mode !== "poll" || (await this.answers())) return this.node.close();
    const byKey = async () => {
      await new Table("balances", this.name).save({ mode: "print" });
      this.node.close();
    };
    this.step("It does not answer when it is asked", "Use its PRINT key", byKey, [
      el(
        "p",
        "soildaq can take each mass from its PRINT key. Or press Cancel, and set its menu to take commands, which saves a press at each mould.",
      ),
    ]);
  }

  async answers() {
    for (const until = Date.now() + ASKING_MS; Date.now() < until; ) {
      /** @type {{kind: string, name: string, sound: boolean}[]} */
      const readings = await get("/settings/readings");
      if (
        readings.some(({ kind, name, sound }) => kind === "balance" && name === this.name && sound)
      )
        return true;
      await new Promise((resolve) => setTimeout(resolve, 300));
    }
    return false;
  }
}

/** @param {Table} table @param {(table: Table, name: string, port: string) => void} byHand */
export const listenTo = (table, byHand) => new Listening(table, byHand);
