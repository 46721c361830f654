// A scan on a screen that does not weigh still says what is on the pan, so the service is told.

import { may, post, remembered } from "../base/api.js";
import { el } from "../base/dom.js";
import { overhearScans } from "../base/keys.js";
import { play } from "../base/sounds.js";

const SHOWN_MS = 8000;

export function reportStrayScans() {
  const notice = el("p.note.warn", { role: "alert" });
  let hiding = 0;
  overhearScans(async (text, isInField) => {
    if (!may("technician")) return;
    const station = remembered("prepare station") ?? remembered("oven station");
    const scan = { text, by_scanner: true, place: isInField ? "field" : "office", station };
    const { doubt } = await post("/scans", scan).catch(() => ({}));
    if (isInField || !doubt) return;
    notice.textContent = doubt;
    document.querySelector("main")?.before(notice);
    play("hold");
    clearTimeout(hiding);
    hiding = setTimeout(() => notice.remove(), SHOWN_MS);
  });
}
