// Asking the server. Addresses are relative, so each carries the token of the page's own.

import { sayFailed } from "./messages.js";

/** The place of the page's recording in the list. Another recording is another page. */
export const recordingNumber = Number(new URLSearchParams(location.search).get("recording")) || 0;

export const recordingAddress = `api/recordings/${recordingNumber}`;

/**
 * Returns the server's answer, or throws its reason for refusing.
 * @param {string} address
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("ecg-review does not answer. Start it again, and open the address that it prints.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * @param {string} what
 * @param {Record<string, string | number | boolean>} [query]
 */
export function get(what, query = {}) {
  const pairs = Object.entries(query).map(([name, value]) => [name, String(value)]);
  return request(`${recordingAddress}/${what}?${new URLSearchParams(pairs)}`);
}

/**
 * @param {string} what
 * @param {object} body
 */
export function post(what, body) {
  const headers = { "Content-Type": "application/json" };
  return request(`${recordingAddress}/${what}`, { method: "POST", headers, body: JSON.stringify(body) });
}

/**
 * Wraps a loader so that only one call runs. Calls that come meanwhile make it run once more, and share its promise.
 * @param {() => Promise<void>} load
 */
export function oneAtATime(load) {
  /** @type {Promise<void> | null} */
  let running = null;
  let isWanted = false;

  async function run() {
    while (isWanted) {
      isWanted = false;
      await load().catch(sayFailed);
    }
    running = null;
  }

  return () => {
    isWanted = true;
    running ??= run();
    return running;
  };
}
