// Choosing what the next decision is about.

import { loadStretch } from "./loading.js";
import { say } from "./messages.js";
import { centreOn, keepInView, panBy, sampleOf, samplesInView, xOf } from "./paper.js";
import { facts, state, update } from "./store.js";

/** @import { Selection, SpanTarget } from "./types.js" */

const NUDGE_PIXELS = 4;
const SLOWEST_TO_JUDGE_BEATS = 5; // in mm a second

/** @type {number | null} */
let markedStart = null;

/** @param {Selection | null} selection */
export function select(selection) {
  update({ selection });
}

/**
 * @param {number} anchor
 * @param {number} end
 */
export function selectSpan(anchor, end) {
  const [start, stop] = [Math.min(anchor, end), Math.max(anchor, end)];
  if (start < stop) select({ target: { type: "span", start, stop }, anchor });
}

export function selectView() {
  selectSpan(sampleOf(0), sampleOf(state.width));
}

/** @param {number} sample */
export function selectMoment(sample) {
  select({ target: { type: "moment", sample: Math.max(0, Math.min(facts.length - 1, sample)) } });
}

/**
 * Selects a beat from a list, and shows it.
 * @param {number} sample
 * @param {() => void} next
 */
export function goToBeat(sample, next) {
  select({ target: { type: "beat", sample }, next });
  centreOn(sample);
}

/** Returns the selected beat or moment, or the moving end of a span. If none is in view, that is the middle. */
export function cursor() {
  const { target, anchor } = state.selection ?? {};
  let sample = null;
  if (target && "sample" in target) sample = target.sample;
  if (target?.type === "span") sample = anchor === target.stop ? target.start : target.stop;
  return sample !== null && xOf(sample) >= 0 && xOf(sample) <= state.width ? sample : sampleOf(state.width / 2);
}

/** @param {1 | -1} step */
export async function stepBeat(step) {
  await loadStretch();
  const from = cursor();
  const samples = state.stretch?.beats.map((beat) => beat.sample) ?? [];
  const sample = step > 0 ? samples.find((other) => other > from) : samples.findLast((other) => other < from);
  if (sample === undefined) {
    say("There is no further beat near here.");
    panBy(step / 2);
    return;
  }
  select({ target: { type: "beat", sample } });
  keepInView(sample);
}

/**
 * Moves the end of a span over one beat, to half-way between two. A selected beat becomes a span first.
 * @param {1 | -1} step
 */
export async function extendSpan(step) {
  await loadStretch();
  const from = cursor();
  const samples = state.stretch?.beats.map((beat) => beat.sample) ?? [];
  const borders = [0, ...samples.slice(1).map((sample, place) => Math.round((sample + (samples[place] ?? 0)) / 2))];
  borders.push(facts.length);
  /** @type {(sample: number, direction: number) => number} */
  const beyond = (sample, direction) => {
    const border =
      direction > 0 ? borders.find((other) => other > sample) : borders.findLast((other) => other < sample);
    const furthest = Math.round(samplesInView() / 4); // where there are no beats
    return Math.max(sample - furthest, Math.min(sample + furthest, border ?? sample));
  };
  const isBeat = state.selection?.target.type === "beat";
  const anchor = state.selection?.anchor ?? (isBeat ? beyond(from, -step) : from);
  const end = beyond(isBeat ? beyond(from, step) : from, step);
  selectSpan(anchor, end);
  keepInView(end);
}

/** @param {1 | -1} step */
export function nudgeCursor(step) {
  const sample = cursor() + step * Math.max(1, Math.round((NUDGE_PIXELS / state.width) * samplesInView()));
  selectMoment(sample);
  keepInView(sample);
}

export function markStart() {
  markedStart = cursor();
  selectMoment(markedStart);
  say("The span starts here. Go to its end, click there, and press ].");
}

export function markEnd() {
  if (markedStart === null) say("Press [ at the span's start first.");
  else selectSpan(markedStart, cursor());
}

/**
 * Tells whether all of a span is in view, on paper that is fast enough to judge its beats.
 * @param {SpanTarget} span
 */
export function showsBeatsOf({ start, stop }) {
  return start >= sampleOf(0) && stop <= sampleOf(state.width) && state.speed >= SLOWEST_TO_JUDGE_BEATS;
}
