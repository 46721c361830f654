// Finds the view that the address names.

import { Refusal, get, lab, may, post } from "./api.js";
import { button, complain } from "./dom.js";
import { guardButtons } from "./keys.js";
import { followLab } from "./lab_news.js";

const VIEWS = { "": "board", samples: "samples", prepare: "prepare", labels: "labels", import: "import", bench: "bench", oven: "oven", new: "worksheet", tests: "test", lots: "lot", login: "login", password: "password", equipment: "equipment", settings: "settings", setup: "settings" };
const [, section, ...rest] = location.pathname.split("/");
const main = document.querySelector("main");

async function open() {
  const view = await import(`./${VIEWS[section]}.js`);
  Object.assign(lab, section === "login" ? { labels: {}, units: {} } : await get("/lab"), { session: await get("/session") });
  if (lab.name) document.querySelector("#lab-name").textContent = lab.name;
  document.querySelector(`nav a[href="/${section}"]`)?.setAttribute("aria-current", "page");
  if (lab.session.name) {
    const logOut = () => post("/logout").then(() => location.assign("/login"));
    document.querySelector("#who").append(button(`Log out ${lab.session.name}`, logOut));
  }
  document.querySelector('nav a[href="/settings"]').hidden = !may("manager");
  if (section !== "login") followLab();
  await view.show(main, decodeURIComponent(rest.join("/")));
}

guardButtons();
open().catch((error) => {
  main.className = "";
  complain(main, error.message);
  if (!(error instanceof Refusal)) setInterval(() => get("/health").then(() => location.reload(), () => {}), 3000);
});
