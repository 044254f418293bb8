// Sending decisions. They go one at a time, each with the revision that it was made on.

import { post, recordingAddress } from "./api.js";
import { make } from "./dom.js";
import { openFamily } from "./families.js";
import { loadFamilies, loadStretch, poll, takeStatus } from "./loading.js";
import { reasonOf, say, sayFailed, sayToo } from "./messages.js";
import { keepInView, panTo } from "./paper.js";
import { select, showsBeatsOf } from "./selection.js";
import { facts, hasBeats, state, update } from "./store.js";
import { duration } from "./words.js";

/** @import { Selection, Status } from "./types.js" */
/** @typedef {{done: string, added: number | null, status: Status}} Answer */

/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let failures = 0;

/**
 * Where this page's decisions were made, by their number and description, so that undoing one can go back there.
 * @type {Map<string, {selection: Selection | null, start: number}>}
 */
const places = new Map();

/**
 * @param {object} action
 * @returns {Promise<Answer | null>} Null if it was not carried out.
 */
function send(action) {
  const failuresBefore = failures;
  update({ unsaved: state.unsaved + 1 });

  async function run() {
    try {
      // What was typed before a refusal came may rest on the refused decision.
      if (failures > failuresBefore) return null;
      /** @type {Answer} */
      const answer = await post("decisions", { revision: state.revision, action });
      takeStatus(answer.status);
      say(`${answer.done}.`);
      return answer;
    } catch (error) {
      failures++;
      sayFailed(`Not saved. ${reasonOf(error)}`);
      setTimeout(poll);
      return null;
    } finally {
      update({ unsaved: state.unsaved - 1 });
    }
  }

  const answer = queue.then(run);
  queue = answer;
  return answer;
}

/**
 * Sends a decision on the selection. Unless the person has moved on meanwhile, the next of its list is then selected.
 * @param {object} action
 * @param {boolean} [goesOn]
 */
async function decide(action, goesOn = true) {
  const { selection, start } = state;
  const answer = await send(action);
  if (!answer) return null;
  places.set(placeName(answer.status), { selection, start });
  if (goesOn && state.selection === selection) selection?.next?.();
  return answer;
}

/** @param {Status} status */
function placeName({ decisions, undo }) {
  return `${decisions} ${undo}`;
}

/** Returns the selected beat, family or span. A beat that is out of view is brought back into it. */
function selectedBeats() {
  const target = state.selection?.target;
  if (!target || target.type === "moment") {
    sayFailed("Select a beat, a family or a span first.");
    return null;
  }
  if (target.type === "beat") keepInView(target.sample);
  return target;
}

/**
 * Returns what is to be labelled or deleted. If that is a span whose beats cannot all be seen, the person is asked.
 * @param {string} change The start of the question.
 */
function beatsToChange(change) {
  const target = selectedBeats();
  if (target?.type !== "span" || showsBeatsOf(target)) return target;
  const extent = duration((target.stop - target.start) / facts.rate_hz);
  return window.confirm(`${change} every beat in these ${extent}? Not all of them can be seen now.`) ? target : null;
}

/** @param {string} label */
export function relabel(label) {
  if (state.selection?.target.type === "moment") return addBeat(label);
  const target = beatsToChange(`Give the label ${label} to`);
  return target && decide({ type: "relabel", target, label });
}

export function confirm() {
  const target = selectedBeats();
  const isRhythmOnly = target?.type === "span" && !showsBeatsOf(target);
  return target && decide({ type: isRhythmOnly ? "rhythm" : "confirm", target });
}

export function remove() {
  const target = beatsToChange("Delete");
  return target && decide({ type: "delete", target });
}

/** @param {string} label */
export async function addBeat(label) {
  const target = state.selection?.target;
  if (target?.type !== "moment") return sayFailed("Click where the beat is missing first.");
  const added = (await decide({ type: "add", sample: target.sample, label }))?.added ?? null;
  if (added !== null) select({ target: { type: "beat", sample: added } });
}

/** @param {string} label */
export async function setRhythm(label) {
  const target = state.selection?.target;
  if (target?.type !== "span") return sayFailed("Select a span first: drag along the rhythm band, or press W.");
  const answer = await decide({ type: "rhythm", target, label }, false);
  if (!answer) return;
  // The event may be gone now, but its span stays selected.
  if (state.selection?.target === target) select({ ...state.selection, event: undefined });
  if (!hasBeats(label) || !showsBeatsOf(target)) return;
  await loadStretch();
  const isEmpty = !state.stretch?.beats.some(({ sample }) => sample >= target.start && sample < target.stop);
  if (isEmpty) sayToo("No beat is marked in it. Double-click on each that you see.");
}

export async function split() {
  const target = state.selection?.target;
  if (target?.type !== "family") return sayFailed("Select a family first.");
  const place = state.families?.findIndex((family) => family.number === target.number) ?? 0;
  const known = new Set(state.families?.map((family) => family.number));
  if (!(await decide({ type: "split", target }, false))) return;
  await loadFamilies();
  const part = state.families?.find((family) => !known.has(family.number)) ?? state.families?.[place];
  if (part) openFamily(part.number);
}

export async function undo() {
  await queue;
  const place = places.get(placeName(state.status));
  if (!(await send({ type: "undo" })) || !place) return;
  await loadFamilies();
  const target = place.selection?.target;
  if (target?.type === "family") return openFamily(target.number);
  select(place.selection);
  panTo(place.start);
}

export function redo() {
  return send({ type: "redo" });
}

export async function writeReport() {
  say("Writing the report …");
  try {
    await queue;
    const { path } = await post("report", {});
    const href = `${recordingAddress}/report`;
    say(make("a", { href, target: "_blank" }, "Open the report"), `. It is saved as ${path}.`);
    open(href, "_blank", "noopener");
  } catch (error) {
    sayFailed(error);
  }
}
