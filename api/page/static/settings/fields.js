// The lab file's keys, as a person is asked for them. A dot leads into a counter's register.

import { asks } from "../base/forms.js";

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {string} kind
 * @property {string[]} choices
 * @property {boolean} [required]
 * @property {string | number | boolean} [default]
 */

/** @typedef {(name: string, label: string, more?: object) => Field} Ask */

/** @type {Ask} */
export const text = (name, label, more) => asks(name, { label, ...more });
/** @type {Ask} */
const number = (name, label, more) => text(name, label, { kind: "number", ...more });
/** @type {(name: string, label: string, words: Record<string, string>, more?: object) => Field} */
export const choice = (name, label, words, more) =>
  text(name, label, { kind: "choice", choices: Object.keys(words), words, ...more });
/** @param {string[]} names */
export const asNamed = (names) => Object.fromEntries(names.map((name) => [name, name]));

const required = true;
const DUE = text("calibration_due", "Calibration due", {
  kind: "date",
  hint: "Its last day of use",
});

const CERTIFICATE = text("certificate", "Certificate");

export const LAB = [
  text("name", "Name", { required, hint: "As it stands on reports" }),
  text("address", "Address"),
  text("contact", "Telephone or email"),
  text("accreditation", "Accreditation", { hint: "Your accreditation body's own wording, if any" }),
];
export const LAB_RULES = [
  text("separate_signatory", "The signatory must not have done the test", {
    kind: "flag",
    default: false,
  }),
  text("estimate_moisture", "Estimate a T162 test's moisture until its tin is dry", {
    kind: "flag",
    default: true,
  }),
];
export const LAB_MORE = [
  text("uncertainty", "Statement of uncertainty"),
  number("specimen_scatter_t_m3", "Scatter of specimens", {
    hint: "Your own standard deviation. With it, reports state their uncertainty",
  }),
];

export const BACKUP = [
  text("folder", "Folder", { required, hint: "Best on another disk, such as a USB stick" }),
  number("interval_h", "Time between backups", { default: 24 }),
  number("keep", "Backups to keep", { default: 30 }),
];

export const MOULD = [
  number("volume_ml", "Volume", { required, hint: "From its certificate" }),
  DUE,
  CERTIFICATE,
  number("mass_g", "Empty mass", { hint: "With it, a wrong mould is refused" }),
];
export const MOULD_MORE = [
  number("mass_tolerance_g", "Tolerance on that mass", { default: 10 }),
  number("volume_uncertainty_ml", "Uncertainty of volume"),
  number("diameter_mm", "Diameter"),
  number("height_mm", "Height"),
  number("diameters_mm", "Each diameter", { kind: "numbers" }),
];

export const RAMMER = [
  number("mass_kg", "Mass", { required, hint: "Standard is 2.7, and modified 4.9" }),
  number("drop_mm", "Drop", { required, hint: "Standard is 300, and modified 450" }),
  DUE,
  CERTIFICATE,
  number("face_diameter_mm", "Diameter of its face"),
];

export const SAND_CONE = [
  number("cone_sand_g", "Sand in the cone", { required, hint: "With its base plate" }),
  number("sand_density_t_m3", "Sand density", { required }),
  DUE,
  CERTIFICATE,
];
export const NUMBERED = [text("serial_number", "Serial number"), DUE, CERTIFICATE];

/** @param {string[]} ovens */
export const dryingFields = (ovens) => [
  text("method", "Moisture method", { default: "oven", hint: "As reports name it" }),
  number("constant_mass_pct", "Largest change when dry", { default: 0.1, hint: "Of the wet soil" }),
  number("interval_min", "Time between weighings", { default: 60 }),
  choice("oven", "Usual oven", asNamed(ovens)),
];
export const LIMITS = [
  number("least_hole_ml", "Smallest hole", { default: 700, hint: "A smaller one is warned of" }),
  number("least_drying_min", "Shortest drying", {
    default: 30,
    hint: "With no constant mass, a tin that is weighed dry sooner is warned of",
  }),
];

export const BOWL = [number("mass_g", "Empty mass", { required })];

/** @param {Record<string, string>} makes @param {boolean} isCustom */
export function makeField(makes, isCustom) {
  const offered = Object.entries(makes).filter(([name]) => (name === "custom") === isCustom);
  return choice("protocol", "Make", Object.fromEntries(offered), { required, unguessed: true });
}

const MODES = { poll: "soildaq asks it", stream: "It sends by itself", print: "By its PRINT key" };
export const MODE = choice("mode", "How it is read", MODES, { default: "poll" });
export const UNIT = choice("unit", "Unit on its display", asNamed(["g", "kg", "lb", "oz"]), {
  default: "g",
});
const SPEED = number("baud", "Speed (baud)");
const FRAMING = text("framing", "Framing", { hint: "Such as 8N1 or 8E1" });

export const BALANCE = [
  DUE,
  CERTIFICATE,
  number("capacity_g", "Capacity"),
  number("readability_g", "Readability"),
  number("limit_of_performance_g", "Limit of performance"),
  number("check_mass_g", "Reference mass", { hint: "For balance checks" }),
  number("check_limit_g", "Largest error allowed", { hint: "In a check" }),
  number("check_interval_days", "Days between checks"),
];
export const BALANCE_MORE = [
  MODE,
  UNIT,
  SPEED,
  FRAMING,
  choice("line_end", "Line end", { crlf: "CR LF", cr: "CR alone" }, { default: "crlf" }),
  text("serial_number", "Serial number", { hint: "With it, any other balance is refused" }),
  number("settle_s", "Seconds to settle", { default: 1 }),
  number("zero_band_g", "Zero band", { default: 2 }),
];

/** @param {string} count @returns {Field[]} */
export const registerFields = (count) => [
  number(`${count}.address`, "Register address", { hint: "Counted from 0" }),
  choice(
    `${count}.table`,
    "Register table",
    { input: "input (function 4)", holding: "holding (function 3)" },
    { none: "Usual: input" },
  ),
  choice(`${count}.bits`, "Bits", asNamed(["16", "32"]), { none: "Usual: 32" }),
  choice(
    `${count}.word_order`,
    "Word order",
    { big: "big: high word first", little: "little: low word first" },
    { none: "Usual: big" },
  ),
  choice(
    `${count}.encoding`,
    "Encoding",
    { unsigned: "unsigned: a plain count", float32: "float32", bcd: "bcd" },
    { none: "Usual: unsigned" },
  ),
  choice(
    `${count}.clears`,
    "Clears at each layer",
    { after_layer: "Yes: 25, then 1", on_last_blow: "Yes: 24, then 0" },
    { none: "No" },
  ),
];

/** @param {string[]} profiles */
export const counterFields = (profiles) => [
  choice("profile", "Model", asNamed(profiles), { none: "Not listed" }),
  number("device_id", "Device number", { default: 1 }),
  SPEED,
  FRAMING,
];
export const COUNTER_MORE = [
  number("channel", "Channel of the blows", { default: 0, hint: "With a listed model" }),
  number("drops_channel", "Channel of the drops", { hint: "With a listed model" }),
  number("rest_s", "Seconds of rest", { default: 5, hint: "That close a layer" }),
  number("max_blows_per_min", "Most blows a minute", { default: 120 }),
  number("timeout_s", "Seconds to wait", { hint: "For each answer" }),
  text("transaction_ids", "Transaction ids", { kind: "flag", default: true }),
];
