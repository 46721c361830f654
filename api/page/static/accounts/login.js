import { post } from "../base/api.js";
import { el } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { afterLogin, changeSession } from "./session.js";

export function show(main) {
  const logIn = (node) => changeSession(() => post("/login", read(node)), afterLogin());
  const name = labelled(asks("name", { required: true, autocomplete: "username" }));
  const password = labelled(asks("password", { kind: "password", required: true, autocomplete: "current-password" }));
  document.title = "Log in · soildaq";
  main.append(el("section.card.narrow", el("h1", "Log in"), form(logIn, name, password, el("button.main", "Log in"))));
  name.querySelector("input").focus();
}
