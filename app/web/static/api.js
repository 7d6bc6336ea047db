// Calls to the service. Paths are relative, so the page also works under a proxy's prefix.

import { askForKey, currentKey } from "./key.js";

export const NO_ANSWER = "The service does not answer. Is it running?";
const RETRY_MILLISECONDS = 2000;
let retry = 0;

/** The window hears `answered` once the service is back, whether or not the user asks it for anything. */
function awaitReturn() {
  const ask = async () => (await fetch("healthz").catch(() => null))?.ok && noteAnswer();
  retry ||= setInterval(ask, RETRY_MILLISECONDS);
}

function noteAnswer() {
  if (!retry) return;
  clearInterval(retry);
  retry = 0;
  dispatchEvent(new Event("answered"));
}

/** A refusal, or no answer at all (`status` 0). `errors` is a list of {pointer, detail}. */
export class ServiceError extends Error {
  /**
   * @param {string} message
   * @param {number} status
   * @param {{pointer: string, detail: string}[]} [errors]
   */
  constructor(message, status, errors) {
    super(message);
    this.status = status;
    this.errors = errors?.length ? errors : [{ pointer: "", detail: message }];
  }
}

/**
 * The HTTP status of whatever was thrown; 0 if the service gave none.
 * @param {unknown} fault
 */
export const statusOf = (fault) => (fault instanceof ServiceError ? fault.status : 0);

/**
 * @param {string} path
 * @param {RequestInit} [request]
 */
export async function send(path, { headers, ...request } = {}) {
  for (;;) {
    const key = currentKey();
    /** @type {Record<string, string>} */
    const authorization = key ? { Authorization: `Bearer ${key}` } : {};
    const reply = await fetch(path, { ...request, headers: { ...headers, ...authorization } }).catch((fault) => {
      if (request.signal?.aborted) throw fault;
      awaitReturn();
      throw new ServiceError(NO_ANSWER, 0);
    });
    if (reply.status < 500) noteAnswer();
    if (reply.ok) return reply;
    if (reply.status === 401 && (key !== currentKey() || (await askForKey({ refused: true })))) continue;
    const problem = await reply.json().catch(() => ({}));
    throw new ServiceError(problem.detail ?? `The service answered ${reply.status}.`, reply.status, problem.errors);
  }
}

export const getJson = async (path, signal) => (await send(path, { signal })).json();

export async function postJson(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await send(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

export const jobPath = (id, rest = "") => `v1/jobs/${encodeURIComponent(id)}${rest}`;
