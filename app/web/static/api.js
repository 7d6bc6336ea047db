// Calls to the service. Paths are relative, so the page also works under a proxy's prefix.

import { askForKey, currentKey } from "./key.js";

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
      throw request.signal?.aborted ? fault : new ServiceError("The service does not answer. Is it running?", 0);
    });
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
