// The list of families: each as its beats on top of each other, with its count and timing.

import { get } from "./api.js";
import { button, find, make, markCurrent, menu } from "./dom.js";
import { sayToo } from "./messages.js";
import { badge, beatColour, begin, fill, fitted, lineOf } from "./paint.js";
import { facts, state, update, watch } from "./store.js";
import { count, percent, thousands } from "./words.js";

/** @import { Family, Shape } from "./types.js" */

const CARD_REACH_S = 0.45;
const EARLY_BELOW = 0.95; // as a share of the usual interval
const LATE_ABOVE = 1.05;

const list = find("div", "families");

/** @type {Map<number, HTMLElement>} */
const cards = new Map();

/** @type {Map<string, Promise<Shape | null>>} */
const shapes = new Map();

/** Shapes are fetched in turn, so that they never keep the signal waiting. @type {Promise<unknown>} */
let lastShape = Promise.resolve();

export function showFamilies() {
  watch(["families", "familyLead", "tab"], fillList);
  watch(["openFamily"], markOpen);
}

/** @param {number | null} number */
export function familyOf(number) {
  return state.families?.find((family) => family.number === number);
}

/**
 * Tells a family from one that had its number before an undo. Decisions do not change it.
 * @param {Family} family
 */
export function identityOf({ number, size, model_confidence }) {
  return [number, size, model_confidence, state.familyLead].join();
}

/** @param {number} number */
export function openFamily(number) {
  const next = () => openNextUnconfirmed(number);
  update({ tab: "families", openFamily: number, selection: { target: { type: "family", number }, next } });
}

/** @param {1 | -1} step */
export function stepFamily(step) {
  const families = state.families ?? [];
  const place = families.findIndex((family) => family.number === state.openFamily);
  const family = families[place < 0 ? 0 : place + step];
  if (family) openFamily(family.number);
}

/** @param {number | null} after */
export function openNextUnconfirmed(after) {
  const families = state.families ?? [];
  const place = families.findIndex((family) => family.number === after);
  const others = [...families.slice(place + 1), ...families.slice(0, Math.max(0, place))];
  const next = others.find((family) => family.confirmed < family.size);
  if (next) openFamily(next.number);
  else if (families.length) sayToo("Every family is confirmed. Press E for the events, or U for the least sure beats.");
}

/**
 * @param {Family} family
 * @returns {Promise<Shape | null>} Null if the family is gone.
 */
export function shapeOf(family) {
  const identity = identityOf(family);
  const query = { family: family.number, lead: state.familyLead };
  const forget = () => {
    shapes.delete(identity);
    return null;
  };
  const shape = shapes.get(identity) ?? lastShape.then(() => get("shape", query)).catch(forget);
  if (!shapes.has(identity)) lastShape = shape;
  shapes.set(identity, shape);
  return shape;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Family} family
 * @param {Shape} shape
 * @param {number} beforeS
 * @param {number} afterS
 */
export function drawOverlay(canvas, family, { traces }, beforeS, afterS) {
  const { pen, width, height } = begin(canvas);
  /** @param {number} seconds */
  const xOf = (seconds) => ((seconds + beforeS) / (beforeS + afterS)) * width;
  const shown = traces.map((trace) => {
    const [first, stop] = [-beforeS, afterS].map((seconds) => Math.max(0, (seconds - trace.start_s) / trace.step_s));
    return { ...trace, microvolts: trace.microvolts.slice(first, stop) };
  });
  const yOf = fitted(shown, 4, height - 4, facts.leads[state.familyLead]?.height_mv ?? 1);
  fill(pen, "#e1e5ea", 1, [Math.round(xOf(0)), 0, 1, height]);
  pen.strokeStyle = beatColour(family.label);
  pen.globalAlpha = Math.max(0.25, traces.length ** -0.5);
  for (const trace of traces) pen.stroke(lineOf(trace, xOf, yOf, -beforeS, afterS));
}

function fillList() {
  if (state.tab !== "families") return;
  cards.clear();
  if (!state.families?.length) {
    const text = state.families
      ? "No beat was found, so there are no families. To add a beat, double-click on it in the signal."
      : "Loading …";
    list.replaceChildren(make("p", { className: "empty" }, text));
    return;
  }
  const hint = make("p", { className: "hint" }, "Beats that look alike. Doubtful ones first.");
  const leads = facts.leads.map(({ name }) => name);
  if (leads.length > 1)
    hint.append(menu("The lead to draw", leads, state.familyLead, (familyLead) => update({ familyLead })));
  for (const family of state.families) cards.set(family.number, cardOf(family));
  list.replaceChildren(hint, ...cards.values());
  markOpen();
}

function markOpen() {
  markCurrent(cards.values(), state.openFamily === null ? undefined : cards.get(state.openFamily));
}

/** @param {Family} family */
function cardOf(family) {
  const isDone = family.confirmed === family.size;
  const canvas = make("canvas");
  const timing = make("small");
  const others = Object.entries(family.counts).filter(([label]) => label !== family.label);
  const mixed = others.map(([label, beats]) => ` · ${thousands(beats)} ${label}`).join("");
  const card = button(
    { className: isDone ? "done" : "", onclick: () => openFamily(family.number) },
    make(
      "span",
      { className: "line" },
      make(
        "span",
        {},
        badge(family.label, isDone),
        " ",
        make("b", {}, count(family.size, "beat")),
        make("small", {}, mixed),
      ),
      make("small", {}, `#${family.name}`),
    ),
    canvas,
    make("span", { className: "line" }, timing, make("small", { className: "state" }, stateOf(family))),
  );
  shapeOf(family).then((shape) => {
    if (!shape || !canvas.isConnected) return;
    drawOverlay(canvas, family, shape, CARD_REACH_S, CARD_REACH_S);
    timing.textContent = timingOf(shape);
    timing.title = "The median interval before these beats, and how it compares with the intervals around them";
  });
  return card;
}

/** @param {Family} family */
function stateOf({ size, confirmed, label, model_confidence }) {
  if (confirmed < size) return `${percent(model_confidence, 1)} sure`;
  return label === null ? "deleted" : "✓ done";
}

/** @param {Shape} shape */
function timingOf({ interval_s, share_of_usual }) {
  if (interval_s === null || share_of_usual === null) return "";
  const interval = `${thousands(Math.round(1000 * interval_s))} ms`;
  if (share_of_usual < EARLY_BELOW) return `${interval}, ${percent(1 - share_of_usual, 1)} early`;
  if (share_of_usual > LATE_ABOVE) return `${interval}, ${percent(share_of_usual - 1, 1)} late`;
  return `${interval}, on time`;
}
