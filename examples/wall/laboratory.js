// Reads a laboratory from another origin. The token goes in a header, and never in an address.

const SILENCE_MS = 12_000; // even a quiet stream has a comment every 5 s

/** @typedef {{address: string, token: string}} Laboratory */

export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/**
 * @param {Laboratory} lab @param {string} path @param {AbortSignal} signal
 * @param {Record<string, string>} headers @param {RequestCache} cache
 */
async function ask(lab, path, signal, headers, cache) {
  const reply = await fetch(`${lab.address}/api/v1${path}`, {
    headers: lab.token ? { ...headers, Authorization: `Bearer ${lab.token}` } : headers,
    credentials: "omit",
    cache,
    signal,
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw new Refusal(
    reply.status,
    problem.on_page ??
      problem.detail ??
      `${lab.address} answered ${reply.status}. Is soildaq there?`,
  );
}

/**
 * With "no-cache" the browser always asks, and sends the ETag that it has.
 * @param {Laboratory} lab @param {string} path @param {AbortSignal} signal
 */
export async function get(lab, path, signal) {
  const limited = AbortSignal.any([signal, AbortSignal.timeout(SILENCE_MS)]);
  return (await ask(lab, path, limited, {}, "no-cache")).json();
}

/**
 * Follows the event stream until it ends or falls silent, and then throws. EventSource cannot
 * send a header, so this reads the lines itself.
 * @param {Laboratory} lab
 * @param {{lastId: string}} place is moved on, so that the next call resumes there
 * @param {() => void} onNews is called once the stream is open, and after each batch of events
 * @param {AbortSignal} signal
 */
export async function follow(lab, place, onNews, signal) {
  const silence = new AbortController();
  const wait = () => setTimeout(() => silence.abort(), SILENCE_MS);
  let timer = wait();
  try {
    /** @type {Record<string, string>} */
    const headers = place.lastId ? { "Last-Event-ID": place.lastId } : {};
    const either = AbortSignal.any([signal, silence.signal]);
    const { body } = await ask(lab, "/events/stream", either, headers, "no-store");
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let read = await reader?.read(); read && !read.done; read = await reader?.read()) {
      clearTimeout(timer);
      timer = wait();
      const events = (unfinished + read.value).split("\n\n");
      unfinished = events.pop() ?? "";
      const id = events.flatMap((event) => event.match(/^id: (\d+)$/m)?.[1] ?? []).at(-1);
      if (id === undefined) continue;
      place.lastId = id;
      onNews();
    }
    throw new Error("The stream ended.");
  } finally {
    clearTimeout(timer);
  }
}
