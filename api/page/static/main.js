// Finds the view that the address names.

import { changeSession, followSession } from "./accounts/session.js";
import { Refusal, get, lab, may, post } from "./base/api.js";
import { button, complain } from "./base/dom.js";
import { guardButtons } from "./base/keys.js";
import { followLab } from "./base/lab_news.js";
import { reportStrayScans } from "./weighing/stray_scans.js";

const VIEWS = { "": "office/board", samples: "samples/samples", prepare: "weighing/prepare", labels: "samples/labels", import: "samples/import", bench: "bench/bench", oven: "weighing/oven", new: "samples/worksheet", tests: "office/test", lots: "office/lot", login: "accounts/login", password: "accounts/password", equipment: "office/equipment", maxima: "office/maxima", projects: "office/projects", settings: "settings/settings", setup: "settings/settings" };
const LISTS = { lots: "office/lot_list", tests: "office/test_list" };
const [, section, ...rest] = location.pathname.split("/");
const main = document.querySelector("main");

async function open() {
  if (!document.querySelector("#old-browser").hidden) return;
  const view = await import(`./${(!rest.join("") && LISTS[section]) || VIEWS[section]}.js`);
  Object.assign(lab, section === "login" ? { labels: {}, units: {} } : await get("/lab"), { session: await get("/session") });
  if (lab.name) document.querySelector("#lab-name").textContent = lab.name;
  document.querySelector(`nav a[href="/${section}"]`)?.setAttribute("aria-current", "page");
  if (lab.session.name) {
    const logOut = () => changeSession(() => post("/logout"), "/login");
    document.querySelector("#who").append(button(`Log out ${lab.session.name}`, logOut));
  }
  document.querySelector('nav a[href="/settings"]').hidden = !may("manager");
  document.querySelector('nav a[href="/samples"]').hidden = !may("technician");
  followSession();
  if (section !== "login") followLab();
  if (!["login", "prepare", "oven", "bench"].includes(section)) reportStrayScans();
  await view.show(main, decodeURIComponent(rest.join("/")));
}

guardButtons();
open().catch((error) => {
  main.className = "";
  complain(main, error.message);
  if (!(error instanceof Refusal)) setInterval(() => get("/health").then(() => location.reload(), () => {}), 3000);
});
