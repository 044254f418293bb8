// The page's state. Its parts change it with `update`, and redraw themselves with `watch`.

import { get } from "./api.js";

/** @import { Beat, Facts, Family, Overview, Selection, Status, Stretch } from "./types.js" */

/**
 * @typedef {object} State
 * @property {Status} status
 * @property {number} revision The status's, apart so that it can be watched.
 * @property {number} unsaved The decisions that are on their way.
 * @property {boolean} isConnected
 * @property {Stretch | null} stretch What is loaded of the signal, which is more than is in view.
 * @property {Overview | null} overview
 * @property {Family[] | null} families
 * @property {Beat[] | null} leastSure
 * @property {Selection | null} selection
 * @property {number | null} openFamily The family whose beats are listed below the signal.
 * @property {number} familyLead The place of the lead in which families are drawn.
 * @property {"families" | "events" | "least-sure"} tab
 * @property {number} start The sample at the left edge.
 * @property {number} width That of the signal, in pixels.
 * @property {number} speed In mm a second.
 * @property {number} gain In mm a millivolt.
 * @property {boolean} level Whether the baseline's wander is taken out.
 */

/** @type {[Facts, Status]} */
const [facts, status] = await Promise.all([get("facts"), get("status")]);

/** @type {State} */
const state = {
  status,
  revision: status.revision,
  unsaved: 0,
  isConnected: true,
  stretch: null,
  overview: null,
  families: null,
  leastSure: null,
  selection: null,
  openFamily: null,
  familyLead: 0,
  tab: "families",
  start: 0,
  width: 0,
  speed: 25,
  gain: 10,
  level: true,
};

export { facts, state };

/**
 * Tells whether beats are counted in a rhythm.
 * @param {string} rhythm
 */
export function hasBeats(rhythm) {
  return facts.rhythm_classes.some(({ name, has_beats }) => name === rhythm && has_beats);
}

/** @type {{keys: (keyof State)[], react: () => void}[]} */
const watchers = [];

/** @type {Set<() => void>} */
const due = new Set();

/** @param {Partial<State>} changes */
export function update(changes) {
  for (const { keys, react } of watchers) {
    if (keys.some((key) => key in changes && changes[key] !== state[key])) schedule(react);
  }
  Object.assign(state, changes);
}

/**
 * Calls `react` soon, and again after each change of one of the keys.
 * @param {(keyof State)[]} keys
 * @param {() => void} react
 */
export function watch(keys, react) {
  watchers.push({ keys, react });
  schedule(react);
}

/** @param {() => void} react */
function schedule(react) {
  if (due.has(react)) return;
  due.add(react);
  queueMicrotask(() => {
    due.delete(react);
    react();
  });
}
