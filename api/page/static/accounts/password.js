// Changing one's own password.

import { lab, post } from "../base/api.js";
import { el, link, note } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { changeSession } from "./session.js";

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
    const body = { old: values.old, new: newPassword(values) };
    // The session ends and a new one begins, which must not be taken for a logging out.
    await changeSession(() => post("/password", body), "/password?changed");
  }
  const old = asks("old", {
    label: "Present password",
    kind: "password",
    required: true,
    autocomplete: "current-password",
  });
  const asked =
    location.search === "?changed"
      ? [note("good", "Your password is changed."), link("Back to the board", "/")]
      : form(
          change,
          labelled(old),
          newPasswordFields("New password"),
          el("button.main", "Change it"),
        );
  document.title = "Password · soildaq";
  main.append(
    el(
      "section.card.narrow",
      el("h1", "Change my password"),
      lab.session.name ? asked : el("p", "There are no accounts yet, so there is no password."),
    ),
  );
}
