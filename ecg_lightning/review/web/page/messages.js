// Telling the person what happened: one line at the bottom, and lasting alerts at the top.

import { button, find, make } from "./dom.js";

/** @type {Map<string, HTMLElement>} */
const alerts = new Map();

/** @param {...(Node | string)} parts */
export function say(...parts) {
  const line = find("span", "message");
  line.className = "";
  line.replaceChildren(...parts);
}

/**
 * Adds a sentence to what was last said, once.
 * @param {string} sentence
 */
export function sayToo(sentence) {
  const line = find("span", "message");
  if (!line.textContent.endsWith(sentence)) line.append(` ${sentence}`);
}

/** @param {unknown} error */
export function sayFailed(error) {
  say(reasonOf(error));
  find("span", "message").className = "failed";
}

/** @param {unknown} error */
export function reasonOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Shows an alert until its topic is set to null.
 * @param {string} topic
 * @param {string | null} text
 */
export function setAlert(topic, text) {
  if (alerts.get(topic)?.textContent === text) return;
  alerts.get(topic)?.remove();
  alerts.delete(topic);
  if (text === null) return;
  const alert = make("div", { className: "grave" }, text);
  alerts.set(topic, alert);
  find("div", "alerts").prepend(alert);
}

/**
 * Shows a warning until the person closes it.
 * @param {string} text
 */
export function warn(text) {
  const warning = make("div", {}, text, button({ onclick: () => warning.remove() }, "Close"));
  find("div", "alerts").append(warning);
}
