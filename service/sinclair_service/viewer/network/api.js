/** Requests to the public routes. The token is kept for this tab only, and never in a URL. */

import { find } from "../dom.js";

/** @typedef {Record<string, { Value?: any[] } | undefined>} Model One data set, as DICOM JSON. */

const KEY = `sinclair-token ${location.pathname}`;
/** @type {Promise<void> | undefined} */
let asking;

/** A portal may hand a token over in the fragment, which no server sees. */
export function takeTokenFromLink() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const token = fragment.get("access_token");
  if (!token) return;
  sessionStorage.setItem(KEY, token);
  fragment.delete("access_token");
  history.replaceState(null, "", `#${fragment}`);
}

export const hasToken = () => sessionStorage.getItem(KEY) !== null;

/** Resolves once the user has given a token. */
export function signIn() {
  const dialog = find("#sign-in", HTMLDialogElement);
  const input = find("#token", HTMLInputElement);
  asking ??= new Promise((resolve) => {
    find("#sign-in-text", HTMLElement).textContent = hasToken()
      ? "That token was refused, or has expired. Enter another."
      : "This service needs an access token. Ask its operator for one.";
    dialog.showModal();
    dialog.onclose = () => {
      if (!input.validity.valid) return dialog.showModal();
      sessionStorage.setItem(KEY, input.value.trim());
      input.value = "";
      asking = undefined;
      resolve();
    };
  });
  return asking;
}

/**
 * @param {string} path
 * @param {Record<string, string>} query
 * @param {RequestInit} init
 * @returns {Promise<Response>}
 */
export async function request(path, query = {}, init = {}) {
  const token = sessionStorage.getItem(KEY);
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  const url = `${path}?${new URLSearchParams(query)}`;
  const reply = await fetch(url, { ...init, headers }).catch(() => {
    throw new Error("the service cannot be reached; check the network");
  });
  if (reply.status === 401) {
    if (token === sessionStorage.getItem(KEY)) await signIn();
    return request(path, query, init);
  }
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw new Error(problem.detail ?? `the service answered with status ${reply.status}`);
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
 * A search, with whether a study names more than one patient, and whether it missed part of the archive.
 * @param {string} path
 * @param {Record<string, string>} query
 * @returns {Promise<{ matches: Model[], conflict: boolean, incomplete: boolean }>}
 */
export async function searchStudy(path, query) {
  const reply = await request(path, query);
  return {
    matches: await reply.json(),
    conflict: hasWarning(reply, "patient-conflict"),
    incomplete: hasWarning(reply, "search-incomplete"),
  };
}

/** @type {(reply: Response, code: string) => boolean} */
export const hasWarning = ({ headers }, code) =>
  (headers.get("X-Warning-Codes") ?? "").split(/\s*,\s*/).includes(code);

export const CONFLICT = "This study is in conflict: it names more than one patient";
/** @type {(date: string) => string} */
export const dateOf = (date) => date.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");

/** @type {(headers: Headers) => string[]} */
export const warningsOf = (headers) =>
  [...(headers.get("Warning") ?? "").matchAll(/"([^"]*)"/g)].map((match) => match[1]);

export const PATIENT = "00100010,00100020";

/** @type {(model: Model | undefined) => string[]} The name and the ID, where it has them. */
export const patientOf = (model) =>
  PATIENT.split(",")
    .map((tag) => text(model, tag))
    .filter(Boolean);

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
