// Files that go to the service, and files that come from it.

import { el } from "./dom.js";

/** @param {Blob} file @returns {Promise<string>} */
export const base64Of = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",")[1] ?? "");
    reader.onerror = () => reject(new Error("That file cannot be read. Close it, and try again."));
    reader.readAsDataURL(file);
  });

/**
 * Saves a file that the service may refuse. A plain link would show the refusal as JSON.
 * @param {string} path @param {Record<string, string>} query
 */
export async function download(path, query) {
  const reply = await fetch(`/api/v1${path}?${new URLSearchParams(query)}`).catch(() => {
    throw new Error("The service did not answer. Try again.");
  });
  if (!reply.ok) {
    const { on_page: words, detail } = await reply.json();
    throw new Error(words ?? detail);
  }
  const name = reply.headers.get("Content-Disposition")?.split("UTF-8''")[1] ?? "";
  const href = URL.createObjectURL(await reply.blob());
  el("a", { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
