// The projects, clients, contacts and lots that a field offers, wherever it is shown.

/** @import {Specification} from "#api" */

import { get } from "./api.js";
import { el } from "./dom.js";
import { patch } from "./patch.js";

/**
 * @typedef {object} Project As daq/office/projects.py gives it.
 * @property {string} name
 * @property {number | null} revision
 * @property {string | null} client
 * @property {{name: string, email?: string | null}[]} contacts
 * @property {Specification[]} specifications
 */
/** @typedef {{projects: Project[], lots: [id: string, title: string, project: string][]}} Choices */

export const PICKED = ["project", "lot", "client", "client_contact"];

/** @returns {Promise<Choices>} */
export const choices = () => get("/office/choices");

/** @param {Project[]} projects */
export const clientsOf = (projects) => [...new Set(projects.flatMap(({ client }) => client ?? []))];

/** @param {HTMLInputElement} input Its list is of the project that its form names. */
async function fill({ name, form }) {
  const { projects, lots } = await choices();
  /** @type {HTMLInputElement | null | undefined} */
  const field = form?.querySelector("[name=project]");
  const isOwn = (/** @type {string} */ project) => !field?.value || field.value === project;
  const own = projects.filter((project) => isOwn(project.name));
  /** @type {Record<string, (string | null)[][]>} Each value, and what is said beside it. */
  const offered = {
    project: projects.map((project) => [project.name, project.client]),
    lot: lots.filter(([, , project]) => isOwn(project)).map(([id, , project]) => [id, project]),
    client: clientsOf(own).map((client) => [client]),
    client_contact: own.flatMap(({ contacts }) => contacts.map((contact) => [contact.name])),
  };
  const id = `choices-${name}`;
  const list = document.getElementById(id) ?? document.body.appendChild(el("datalist", { id }));
  patch(
    list,
    offered[name]?.map(([value, words]) => el("option", { value }, words)),
  );
}

/** @param {HTMLInputElement} input */
export const offerChoices = (input) => input.setAttribute("list", `choices-${input.name}`);

// A field that cannot get its list can still be typed into, and the service checks the name.
document.addEventListener("focusin", ({ target }) => {
  if (target instanceof HTMLInputElement && target.getAttribute("list")?.startsWith("choices-"))
    fill(target).catch(() => {});
});
