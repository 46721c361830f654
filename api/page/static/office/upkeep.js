// What needs someone's attention: the lab file, equipment that is due, and the backups.

/** @import {BackupState, EquipmentState, LabFileHealth, Upkeep} from "#api" */

import { get, keepFresh } from "../base/api.js";
import { el, link, note, sentence, when } from "../base/dom.js";

const MOST_ON_BOARD = 3;

/** @param {(upkeep: Upkeep) => void} show @returns {() => Promise<void>} */
export function followUpkeep(show) {
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const upkeep = await get("/upkeep");
    if (latest()) show(upkeep);
  }, 1000);
  refresh();
  return refresh;
}

/** @param {LabFileHealth | null} file */
export function labFileNotes(file) {
  return [
    file?.problem &&
      el(
        "div.note.bad",
        { role: "alert" },
        "The lab file's last change is not in force. Work goes on with the settings from before it.",
        el("details", el("summary", "For whoever edited it"), el("pre", file.problem)),
      ),
    file?.needs_restart.length
      ? note("warn", "Some changes to the lab file wait until soildaq is started again.")
      : null,
  ];
}

/** @param {BackupState} backup */
export function lastBackup({ automatic, last_at: at }) {
  if (!automatic) return "Backups are not automatic. A manager can turn them on in Settings.";
  return at ? `Last good backup: ${when(at)}.` : "The backup folder has no good backup yet.";
}

/** @param {EquipmentState[]} equipment */
function equipmentNotes(equipment) {
  const concerns = equipment
    .flatMap((item) => item.concerns.map((concern) => ({ ...item, ...concern })))
    .sort((one, other) => Number(other.stops) - Number(one.stops));
  const more = concerns.length - MOST_ON_BOARD;
  return [
    concerns
      .slice(0, MOST_ON_BOARD)
      .map(({ kind, name, stops, words }) =>
        el(`p.note.${stops ? "bad" : "warn"}`, `${sentence(kind)} ${name}: ${words}`),
      ),
    concerns.length > 0 &&
      el("div.row", link(more > 0 ? `See ${more} more` : "See the equipment", "/equipment")),
  ];
}

/** @param {Upkeep} upkeep @param {LabFileHealth | null} file */
export const upkeepNotes = ({ equipment, backup }, file) => [
  labFileNotes(file),
  backup.warnings?.map((words) => note("warn", words)),
  equipmentNotes(equipment),
];
