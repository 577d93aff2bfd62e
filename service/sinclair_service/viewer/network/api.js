/** Requests to the public routes, and reading their replies. */

import { credential } from "./credential.js";

export { takeTokenFromLink } from "./credential.js";

/** @typedef {Record<string, { Value?: any[] } | undefined>} Model One data set, as DICOM JSON. */

const RETRIES = 3;
const LONGEST_RETRY_SECONDS = 10;
const OPEN_ROUTE = /^(kernels|viewer)\b/;

export class RequestError extends Error {
  /** @param {string} message @param {number} status It is 0 if no reply came. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * Resolves once the service can render. An Ingress need not publish /readyz, so that is not asked.
 * @param {(text: string) => void} waiting Is told why not yet, in whole sentences.
 * @returns {Promise<{ demo: boolean }>}
 */
export async function untilReady(waiting) {
  for (;;) {
    const { ready, demo, reason } = await request("viewer/status")
      .then((reply) => reply.json())
      .catch((error) => ({ reason: error.message }));
    if (ready) return { demo };
    waiting(`${reason[0].toUpperCase()}${reason.slice(1)}. This page tries again by itself.`);
    await pause(1);
  }
}

/**
 * Rejects with a RequestError, or with an AbortError if the caller aborts or the credential changes.
 * @param {string} path
 * @param {Record<string, string>} query
 * @param {RequestInit} init
 * @returns {Promise<Response>}
 */
export async function request(path, query = {}, init = {}) {
  const requests = OPEN_ROUTE.test(path) ? undefined : credential.requests;
  const signal = AbortSignal.any([init.signal, requests?.signal].filter((given) => !!given));
  for (let retries = 0; ; ) {
    const { token } = credential;
    const reply = await send(`${path}?${new URLSearchParams(query)}`, { ...init, signal }, token);
    if (reply.ok) {
      if (requests) requests.served = true;
      return reply;
    }
    const error = await errorOf(reply);
    const seconds = Number(reply.headers.get("Retry-After") ?? Number.NaN);
    signal.throwIfAborted();
    if (reply.status === 401) {
      if (token === credential.token) await untilSignedIn(signal);
    } else if (reply.status === 503 && seconds <= LONGEST_RETRY_SECONDS && retries++ < RETRIES) {
      await pause(seconds, signal);
    } else throw error;
  }
}

/** @type {(url: string, init: RequestInit, token: string) => Promise<Response>} */
async function send(url, init, token) {
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  /** @param {RequestRedirect} redirect */
  const ask = async (redirect) => {
    // After Back or Forward a browser would use its cache unchecked, whoever is signed in by then.
    const options = { ...init, headers, redirect, cache: /** @type {const} */ ("no-cache") };
    const reply = await fetch(url, options).catch(() => undefined);
    init.signal?.throwIfAborted();
    return reply;
  };
  // A redirect to another origin fails just as the network does, unless it is first seen unfollowed.
  let reply = await ask("manual");
  if (!reply) throw new RequestError("the service cannot be reached; check the network", 0);
  if (reply.type === "opaqueredirect") reply = await ask("follow");
  if (!reply || asksForProxySignIn(reply)) throw sessionEnded();
  return reply;
}

/** @type {(reply: Response, type: string) => boolean} */
const hasType = ({ headers }, type) => (headers.get("Content-Type") ?? "").startsWith(type);

/** @param {Response} reply Sinclair's errors are problems (RFC 9457), and its data is never HTML. */
function asksForProxySignIn(reply) {
  if (reply.ok) return hasType(reply, "text/html");
  return reply.status === 401 && !hasType(reply, "application/problem+json");
}

function sessionEnded() {
  credential.ask("session");
  return new RequestError("your session has ended; reload the page to sign in again", 401);
}

/** @param {Response} reply */
async function errorOf(reply) {
  const { status } = reply;
  const problem = await reply.json().catch(() => undefined);
  let message = `the service answered with status ${status}`;
  if (status === 403) message = "a proxy refused the request; reload the page to sign in again";
  if ([502, 503, 504].includes(status)) message = `the service is not answering (status ${status})`;
  return new RequestError(problem?.detail || message, status);
}

/** @param {AbortSignal} signal */
async function untilSignedIn(signal) {
  // What was served without a token was served on a proxy's credential, which no token replaces.
  if (!credential.token && credential.requests.served) throw sessionEnded();
  credential.ask(credential.fromLink ? "link" : "token");
  while (credential.need) {
    await until((done) => credential.addEventListener("change", done, { once: true }), signal);
  }
}

/** @type {(seconds: number, signal?: AbortSignal) => Promise<void>} */
const pause = (seconds, signal) => until((done) => setTimeout(done, 1000 * seconds), signal);

/** @type {(start: (done: () => void) => void, signal?: AbortSignal) => Promise<void>} */
async function until(start, signal) {
  await new Promise((resolve) => {
    signal?.addEventListener("abort", resolve, { once: true });
    start(() => resolve(undefined));
  });
  signal?.throwIfAborted();
}

/**
 * @param {string} path
 * @param {Record<string, string>} query
 * @returns {Promise<Model[]>}
 */
export async function search(path, query = {}) {
  return (await request(path, query)).json();
}

/**
 * A search, with whether a study names more than one patient.
 * @param {string} path
 * @param {Record<string, string>} query
 * @returns {Promise<{ matches: Model[], conflict: boolean }>}
 */
export async function searchStudy(path, query) {
  const reply = await request(path, query);
  return {
    matches: await reply.json(),
    conflict: hasWarning(reply, "patient-conflict"),
  };
}

/** @type {(reply: Response, code: string) => boolean} */
export const hasWarning = ({ headers }, code) =>
  (headers.get("X-Warning-Codes") ?? "").split(/\s*,\s*/).includes(code);

export const CONFLICT = "This study is in conflict: it names more than one patient";
/** @type {(headers: Headers) => string[]} */
export const warningsOf = (headers) =>
  [...(headers.get("Warning") ?? "").matchAll(/"([^"]*)"/g)].map((match) => match[1]);

/**
 * @param {Model | undefined} model
 * @param {string} tag
 */
export function text(model, tag) {
  const values = (model?.[tag]?.Value ?? []).map((value) =>
    value && typeof value === "object"
      ? String(Object.values(value).find(Boolean) ?? "").replaceAll("^", " ")
      : value,
  );
  return values.join(", ").trim();
}

/** @param {string[]} uids */
export function pathOf(...uids) {
  const levels = ["studies", "series", "instances"];
  return `dicomweb${uids.map((uid, n) => `/${levels[n]}/${encodeURIComponent(uid)}`).join("")}`;
}
