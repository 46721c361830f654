// Checks the modules of the page and of the wall display, or with --format formats them. The tools
// see copies in build/, because tsc cannot otherwise be kept out of an exempt module that a checked
// one imports.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import openapiTS, { astToString } from "openapi-typescript";
import { EXEMPT } from "./exempt.js";

const FOLDERS = [
  { title: "Page", folder: "../../api/page/static", exempt: EXEMPT },
  { title: "Wall display", folder: "../../examples/wall", exempt: [] },
];
const OWN = ["check.js", "exempt.js"];

// Each is one change to the good sample, and what must then be said.
const FAULTS = [
  ["a lint fault", "try {", "debugger;\n  try {", /noDebugger/],
  ["a format fault", "lot = await", "lot  =  await", /good\.js format/],
  ["a misspelt API field", "lot.approved", "lot.aproved", /'aproved' does not exist/],
  ["an untyped parameter", "/** @param {string} id */\n", "", /implicitly has an 'any'/],
  ["a misspelt import", "{ get,", "{ got as get,", /no exported member 'got'/],
];

const read = (path) => readFileSync(path, "utf8");

function modulesIn(folder) {
  const names = readdirSync(folder, { recursive: true })
    .map((name) => name.replaceAll("\\", "/"))
    .filter((name) => name.endsWith(".js"));
  return Object.fromEntries(names.map((name) => [name, read(`${folder}/${name}`)]));
}

// Gives what the tool said if it failed, and otherwise nothing.
function run(tool, args, cwd = "build") {
  const { error, status, stdout, stderr } = spawnSync(tool, args, { cwd, encoding: "utf8" });
  if (error) throw error;
  return status === 0 ? "" : `${stdout}${stderr}${tool} failed.\n`;
}

const biome = (args, cwd) =>
  run("biome", ["check", "--error-on-warnings", "--colors=off", ...args], cwd);

async function apiTypes() {
  const document = JSON.parse(read("../surface/openapi.json"));
  // A request may leave out a field that has a default.
  const types = astToString(await openapiTS(document, { defaultNonNullable: false }));
  const names = Object.keys(document.components.schemas).map(
    (name) => `export type ${name.replace(/\W/g, "")} = components["schemas"]["${name}"];\n`,
  );
  return types + names.join("");
}

// Only the names: types inferred from untyped code, such as `lab = {}`, refuse correct calls.
function declarations(source) {
  const classes = source.match(/^export class [^{]+/gm) ?? [];
  const values = [...source.matchAll(/^export (?:async )?(?:function|const|let) (\w+)/gm)];
  return [
    ...classes.map((heading) => `${heading}{}`),
    ...values.map(([, name]) => `export const ${name}: any;`),
    "export {};",
  ].join("\n");
}

// Puts the modules in build/, and gives the names of those that are not exempt.
function stage(modules, exempt) {
  rmSync("build", { recursive: true, force: true });
  mkdirSync("build/openapi", { recursive: true });
  writeFileSync("build/openapi/types.ts", API_TYPES);
  for (const [name, source] of Object.entries(modules)) {
    mkdirSync(dirname(`build/${name}`), { recursive: true });
    if (exempt.includes(name))
      writeFileSync(`build/${name.slice(0, -3)}.d.ts`, declarations(source));
    else writeFileSync(`build/${name}`, source);
  }
  const names = Object.keys(modules).filter((name) => !exempt.includes(name));
  const project = { extends: "../tsconfig.json", files: ["openapi/types.ts", ...names] };
  writeFileSync("build/tsconfig.json", JSON.stringify(project));
  return names;
}

function faultsOf(modules, exempt) {
  const gone = exempt.filter((name) => !(name in modules));
  if (gone.length > 0) return `No such module, so take it out of exempt.js: ${gone.join(", ")}\n`;
  const names = stage(modules, exempt);
  return (names.length > 0 ? biome(names) : "") + run("tsc", []);
}

function proveOnSamples() {
  const samples = modulesIn("samples");
  assert.equal(faultsOf(samples, ["old.js"]), "", "The good sample must pass.");
  assert.match(faultsOf(samples, ["old.js", "gone.js"]), /No such module/);
  for (const [fault, good, bad, complaint] of FAULTS) {
    const spoilt = { ...samples, "good.js": samples["good.js"].replace(good, bad) };
    assert.match(faultsOf(spoilt, ["old.js"]), complaint, `The checks missed ${fault}.`);
  }
  console.log(`The good sample passes, and ${FAULTS.length} faulty ones fail.`);
}

function checkFolder({ title, folder, exempt }) {
  const modules = modulesIn(folder);
  const faults = faultsOf(modules, exempt);
  const count = Object.keys(modules).length - exempt.length;
  if (!faults) console.log(`${title} modules: ${count} pass, ${exempt.length} exempt.`);
  return faults;
}

function check() {
  const faults = FOLDERS.map(checkFolder).join("") + biome(OWN, ".");
  if (!faults) proveOnSamples();
  return faults;
}

function formatFolder({ folder, exempt }) {
  const modules = modulesIn(folder);
  const names = stage(modules, exempt);
  const copies = names.map((name) => `build/${name}`);
  const faults = biome(["--write", "--linter-enabled=false", ...copies, ...OWN], ".");
  const changed = names.filter((name) => read(`build/${name}`) !== modules[name]);
  for (const name of changed) writeFileSync(`${folder}/${name}`, read(`build/${name}`));
  return faults;
}

const format = () => FOLDERS.map(formatFolder).join("");

const API_TYPES = await apiTypes();
const faults = process.argv.includes("--format") ? format() : check();
process.stderr.write(faults);
process.exitCode = faults ? 1 : 0;
