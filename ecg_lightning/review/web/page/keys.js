// Every key, in one table from which the help is made too.

import { recordingNumber } from "./api.js";
import { confirm, redo, relabel, remove, setRhythm, split, undo, writeReport } from "./decisions.js";
import { find } from "./dom.js";
import { stepEvent } from "./events.js";
import { openFamily } from "./families.js";
import { stepLeastSure } from "./least_sure.js";
import { stepMember } from "./members.js";
import { amplify, panBy, panTo, zoom } from "./paper.js";
import { extendSpan, markEnd, markStart, nudgeCursor, select, selectView, stepBeat } from "./selection.js";
import { nextTab, stepInList } from "./sidebar.js";
import { facts, state } from "./store.js";

/** @typedef {{does: string, keys: Record<string, () => unknown>, also?: Record<string, () => unknown>}} Binding */

const LETTER_CLASSES = ["N", "S", "V", "F", "Q"];
const KEY_NAMES = new Map(
  Object.entries({
    ArrowLeft: "←",
    ArrowRight: "→",
    ArrowUp: "↑",
    ArrowDown: "↓",
    Delete: "Del",
    Escape: "Esc",
    " ": "Space",
  }),
);

/**
 * AAMI's classes have their letters. A user's own have Shift and a digit.
 * @param {string} name
 */
export function keyOfBeatClass(name) {
  const own = facts.beat_classes.filter((other) => !LETTER_CLASSES.includes(other.name));
  return LETTER_CLASSES.includes(name) ? name : `Shift+${own.findIndex((other) => other.name === name) + 1}`;
}

/** @param {string} name */
export function keyOfRhythm(name) {
  const place = facts.rhythm_classes.findIndex((rhythm) => rhythm.name === name);
  return place < 9 ? `${place + 1}` : `Alt+${place - 8}`;
}

/**
 * @param {string} does
 * @param {string} on The key that steps forwards.
 * @param {string} back
 * @param {(step: 1 | -1) => unknown} step
 * @returns {Binding}
 */
function pair(does, on, back, step) {
  return { does, keys: { [on]: () => step(1), [back]: () => step(-1) } };
}

/** @type {Binding[]} */
const DECIDING = [
  ...facts.beat_classes.map(({ name, meaning }) => ({
    does: meaning,
    keys: { [keyOfBeatClass(name)]: () => relabel(name) },
  })),
  { does: "Confirm as it is", keys: { Enter: confirm } },
  { does: "Delete: these are no beats", keys: { Del: remove }, also: { Backspace: remove } },
  { does: "Split the family", keys: { X: split } },
  {
    does: "Undo, redo",
    keys: { Z: undo, "Shift+Z": redo },
    also: { "Ctrl+Z": undo, "Ctrl+Shift+Z": redo, "Ctrl+Y": redo },
  },
  { does: "Write the report", keys: { R: writeReport } },
];

/** @type {Binding[]} */
const RHYTHMS = facts.rhythm_classes.map(({ name }) => ({
  does: name,
  keys: { [keyOfRhythm(name)]: () => setRhythm(name) },
}));

/** @type {Binding[]} */
const SELECTING = [
  pair("Next and previous in the list", "↓", "↑", stepInList),
  { does: "The next list", keys: { L: nextTab } },
  pair("Next and previous event", "E", "Shift+E", stepEvent),
  pair("Next and previous unsure beat", "U", "Shift+U", stepLeastSure),
  pair("Next and previous family member", "M", "Shift+M", stepMember),
  { does: "The selected beat's family", keys: { B: selectFamilyOfBeat } },
  pair("Next and previous beat", "→", "←", stepBeat),
  pair("A span, beat by beat", "Shift+→", "Shift+←", extendSpan),
  { does: "Start and end of a long span", keys: { "[": markStart, "]": markEnd } },
  { does: "All that is in view", keys: { W: selectView } },
  pair("Move a cursor. A label's key adds a beat there", ".", ",", nudgeCursor),
  { does: "Select nothing", keys: { Esc: () => select(null) } },
];

/** @type {Binding[]} */
const LOOKING = [
  {
    ...pair("On and back", "Space", "Shift+Space", panBy),
    also: { PageDown: () => panBy(1), PageUp: () => panBy(-1) },
  },
  { does: "The start and the end", keys: { Home: () => panTo(0), End: () => panTo(facts.length) } },
  { does: "Type a time to go to", keys: { T: () => find("input", "time").select() } },
  { ...pair("Zoom in and out", "+", "-", zoom), also: { "=": () => zoom(1) } },
  pair("More and less gain", "G", "Shift+G", amplify),
  pair("Next and previous recording", "O", "Shift+O", stepRecording),
  { does: "This help", keys: { "?": () => find("dialog", "help").showModal() } },
];

export const BINDINGS = {
  "Decide on the selection": DECIDING,
  "Set a span's rhythm": RHYTHMS,
  Select: SELECTING,
  Look: LOOKING,
};

export function followKeys() {
  /** @param {Binding[]} bindings */
  const byKey = (bindings) => new Map(bindings.flatMap(({ keys, also }) => Object.entries({ ...keys, ...also })));
  const [all, deciding] = [byKey(Object.values(BINDINGS).flat()), byKey([...DECIDING, ...RHYTHMS])];
  addEventListener("keydown", (event) => {
    const key = nameOf(event);
    const focused = document.activeElement;
    const pressesControl = focused?.matches("button, a") && ["Enter", "Space"].includes(key);
    if (!all.has(key) || pressesControl || focused?.matches("input, select") || find("dialog", "help").open) return;
    event.preventDefault();
    // A key that is held down would confirm one family after another, unseen.
    if (!(event.repeat && deciding.has(key))) all.get(key)?.();
  });
}

/** @param {KeyboardEvent} event */
function nameOf({ key, code, ctrlKey, metaKey, altKey, shiftKey }) {
  // Which signs need Shift or AltGr depends on the keyboard's layout.
  const isSign = /^[-+=?[\].,]$/.test(key);
  if (isSign && !metaKey && (!ctrlKey || altKey)) return key;
  const digit = /^Digit(\d)$/.exec(code)?.[1];
  const name = digit ?? KEY_NAMES.get(key) ?? (key.length === 1 ? key.toUpperCase() : key);
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${altKey ? "Alt+" : ""}${shiftKey ? "Shift+" : ""}${name}`;
}

function selectFamilyOfBeat() {
  const target = state.selection?.target;
  const beat = state.stretch?.beats.find(({ sample }) => target?.type === "beat" && sample === target.sample);
  if (beat && beat.family >= 0) openFamily(beat.family);
}

/** @param {1 | -1} step */
function stepRecording(step) {
  const number = recordingNumber + step;
  if (number >= 0 && number < find("select", "recording").length) location.assign(`?recording=${number}`);
}
