// The accounts: who may log in, and as what.

/** @import {State, Update} from "./settings.js" */

import { newPassword, newPasswordFields } from "../accounts/password.js";
import { changeSession } from "../accounts/session.js";
import { get, keepFresh, lab, post } from "../base/api.js";
import { button, el } from "../base/dom.js";
import { dialog, labelled } from "../base/forms.js";
import { choice, text } from "./fields.js";

/** @type {Record<string, string>} */
const ROLES = {
  technician: "Technician: runs tests",
  signatory: "Signatory: also approves reports",
  manager: "Manager: also changes settings",
  viewer: "Viewer: only reads",
};
const NAME = text("name", "Name", { required: true, hint: "As it will stand on reports" });
const ROLE = choice("role", "Role", ROLES, { required: true });

/** @typedef {{name: string, role: string, password?: string, again?: string}} User */

function askFirst() {
  /** @param {User} values */
  async function add(values) {
    const login = { name: values.name, password: newPassword(values) };
    await changeSession(async () => {
      await post("/settings/users", { ...login, role: "manager" });
      await post("/login", login);
    }, location.pathname);
  }
  dialog(
    "Make your own account",
    "Make it",
    add,
    el("p", "You will be the manager. From then on, everyone must log in."),
    labelled(NAME),
    newPasswordFields("Password"),
  );
}

/** @param {Update} update */
export async function followUsers(update) {
  const refresh = async (latest = () => true) => {
    const users = await get("/settings/users");
    if (latest()) update({ users });
  };
  // A look between making the first account and logging in to it would be turned away.
  await (lab.session.name ? keepFresh(refresh) : refresh)();
}

/** @param {State} state @param {{update: Update}} acts */
export function people({ users }, { update }) {
  /** @param {string} route @param {object} body */
  async function send(route, body) {
    const answer = await post(`/settings/users${route}`, body);
    update({ users: await get("/settings/users") });
    return answer;
  }

  function askPerson() {
    const add = (/** @type {User} */ values) =>
      send("", { name: values.name, role: values.role, password: newPassword(values) });
    dialog(
      "Add a person",
      "Add",
      add,
      labelled(NAME),
      labelled(ROLE),
      newPasswordFields("First password"),
    );
  }

  function askToken() {
    /** @param {User} values */
    async function add({ name }) {
      const { token } = await send("", { name });
      const words =
        "Give this to whoever sets up the dashboard. It only reads, and is shown this once.";
      dialog(`The token of ${name}`, null, () => {}, el("p", words), el("pre", token));
    }
    dialog("Add a dashboard", "Add", add, labelled(text("name", "Name", { required: true })));
  }

  /** @param {User} user */
  function row({ name, role }) {
    /** @param {string} words @param {() => unknown} act */
    function action(words, act) {
      const node = button(words, act);
      node.setAttribute("aria-label", `${words}: ${name}`);
      return node;
    }
    const askRole = () =>
      dialog(
        `The role of ${name}`,
        "Change it",
        (/** @type {User} */ values) => send("/change", { name, role: values.role }),
        labelled(ROLE, role),
      );
    const askPassword = () =>
      dialog(
        `A new password for ${name}`,
        "Change it",
        (/** @type {User} */ values) => send("/change", { name, password: newPassword(values) }),
        newPasswordFields("New password"),
      );
    const askRemove = () =>
      dialog(
        `Remove ${name}`,
        "Remove",
        () => send("/remove", { name }),
        el("p", "The name stays in the record."),
      );
    const isMe = name === lab.session.name;
    return el(
      "li.item",
      { key: name },
      el("div.about", el("b", name), el("small", ROLES[role] ?? "Dashboard: only reads")),
      role in ROLES && [
        action("Role", askRole),
        action("Password", isMe ? () => location.assign("/password") : askPassword),
      ],
      action("Remove", askRemove),
    );
  }

  return (
    users &&
    el(
      "section.card",
      users.length
        ? [
            el(
              "div.row.title",
              el("h2", "People"),
              button("Add a person", askPerson),
              button("Add a dashboard", askToken),
            ),
            el("ul.locations", users.map(row)),
          ]
        : [
            el("div.row.title", el("h2", "People"), button("Make my account", askFirst, "main")),
            el(
              "p.quiet",
              "With no accounts, anyone at this computer can approve reports and change settings, under any name. Make your own account first, and then add the others.",
            ),
          ],
    )
  );
}
