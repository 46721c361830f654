// Changing one's own password.

import { lab, post } from "../base/api.js";
import { el, link, note } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";

/** @param {string} label */
export const newPasswordFields = (label) =>
  [
    asks("password", { label, hint: "8 characters or more" }),
    asks("again", { label: "The same again" }),
  ].map((field) =>
    labelled({ ...field, kind: "password", required: true, autocomplete: "new-password" }),
  );

/** @param {{password?: string, again?: string}} values */
export function newPassword({ password, again }) {
  if (password !== again) throw new Error("The two passwords differ. Type them both again.");
  return password;
}

/** @param {HTMLElement} main */
export function show(main) {
  /** @param {HTMLFormElement} node */
  async function change(node) {
    const values = read(node);
    await post("/password", { old: values.old, new: newPassword(values) });
    node.replaceWith(note("good", "Your password is changed."), link("Back to the board", "/"));
  }
  const old = asks("old", {
    label: "Present password",
    kind: "password",
    required: true,
    autocomplete: "current-password",
  });
  document.title = "Password · soildaq";
  main.append(
    el(
      "section.card.narrow",
      el("h1", "Change my password"),
      lab.session.name
        ? form(
            change,
            labelled(old),
            newPasswordFields("New password"),
            el("button.main", "Change it"),
          )
        : el("p", "There are no accounts yet, so there is no password."),
    ),
  );
}
