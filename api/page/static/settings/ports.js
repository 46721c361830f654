// Choosing a port: those of this computer are a touch away, and appear as they are plugged in.

import { get } from "../base/api.js";
import { button, el } from "../base/dom.js";
import { labelled } from "../base/forms.js";
import { screen } from "../base/screen.js";
import { text } from "./fields.js";

const LOOK_MS = 1500;

/** @param {string | undefined} value @param {string} address How one on the network is written. */
export function portField(value, address) {
  const hint = `Choose one above. For one on the network, type its address as ${address}`;
  const field = labelled(text("port", "Port", { required: true, hint }), value);
  const input = field.querySelector("input");
  const found = el("div.row.ports");
  /** @type {{ports: {port: string, description: string}[]}} */
  const unread = { ports: [] };
  const list = screen(found, unread, ({ ports }) =>
    ports.length
      ? ports.map(({ port, description }) =>
          button(description, () => Object.assign(input, { value: port })),
        )
      : el("p.quiet", "No serial port is found. Plug its adapter in, and it will appear here."),
  );

  async function look() {
    list.update({ ports: await get("/settings/ports").catch(() => []) });
    if (found.isConnected) setTimeout(look, LOOK_MS);
  }
  look();
  return el("div.stack", el("h3", "Ports on this computer"), found, field);
}
