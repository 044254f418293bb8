// The ECG paper: which stretch is in view, and at what speed and gain. Its grid never changes.

import { facts, state, update } from "./store.js";

export const PIXELS_PER_MM = 4;

/** Whether the leads get narrow lanes, which may have to be scrolled. */
export const hasManyLeads = facts.leads.length > 3;

const SPEEDS = [0.5, 1, 2.5, 5, 12.5, 25, 50, 100];
const GAINS = [1.25, 2.5, 5, 10, 20, 40, 80];
const USUAL_GAIN = 10;
const LOWEST_QRS_MM = 5;
const HIGHEST_QRS_MM = hasManyLeads ? 11 : 24;
const EDGE = 0.08; // the share of the view at either side in which a moment counts as out of it

/** @param {number} [speed] */
export function samplesInView(speed = state.speed) {
  return (state.width / PIXELS_PER_MM / speed) * facts.rate_hz;
}

/** @param {number} sample */
export function xOf(sample) {
  return ((sample - state.start) / facts.rate_hz) * state.speed * PIXELS_PER_MM;
}

/** @param {number} x */
export function sampleOf(x) {
  const sample = Math.round(state.start + (x / PIXELS_PER_MM / state.speed) * facts.rate_hz);
  return Math.max(0, Math.min(facts.length, sample));
}

/** How often the view has been sent somewhere. */
export let pans = 0;

/** @param {number} start */
export function panTo(start) {
  pans++;
  showFrom(start);
}

/** @param {number} start */
function showFrom(start) {
  update({ start: Math.round(Math.max(0, Math.min(facts.length - samplesInView(), start))) });
}

/** @param {number} views A negative number goes back. */
export function panBy(views) {
  panTo(state.start + views * samplesInView());
}

/** @param {number} sample */
export function centreOn(sample) {
  panTo(sample - samplesInView() / 2);
}

/** @param {number} sample */
export function keepInView(sample) {
  const place = xOf(sample) / state.width;
  if (place < EDGE || place > 1 - EDGE) centreOn(sample);
}

/** @param {1 | -1} step */
export function nextSpeed(step) {
  const speed = SPEEDS[SPEEDS.indexOf(state.speed) + step];
  if (speed === undefined || step > 0) return speed;
  const canBeLoaded = samplesInView(speed) < facts.longest_window_s * facts.rate_hz;
  return canBeLoaded && samplesInView() < facts.length ? speed : undefined;
}

/**
 * @param {1 | -1} step
 * @param {number} [x] The place that stays where it is.
 */
export function zoom(step, x = state.width / 2) {
  const held = sampleOf(x);
  update({ speed: nextSpeed(step) ?? state.speed });
  panTo(held - (x / state.width) * samplesInView());
}

/** @param {1 | -1} step */
export function nextGain(step) {
  return GAINS[GAINS.indexOf(state.gain) + step];
}

/** @param {1 | -1} step */
export function amplify(step) {
  update({ gain: nextGain(step) ?? state.gain });
}

/** Returns the usual gain, unless the labelled lead's beats would then be too small or too tall. */
export function fittingGain() {
  const heightMv = facts.leads[0]?.height_mv;
  if (!heightMv) return USUAL_GAIN;
  const fitting = GAINS.filter((gain) => gain * heightMv >= LOWEST_QRS_MM && gain * heightMv <= HIGHEST_QRS_MM);
  if (fitting.includes(USUAL_GAIN)) return USUAL_GAIN;
  return USUAL_GAIN * heightMv < LOWEST_QRS_MM
    ? (fitting[0] ?? Math.max(...GAINS))
    : (fitting.at(-1) ?? Math.min(...GAINS));
}

/** @param {number} width */
export function resize(width) {
  update({ width });
  const longest = facts.longest_window_s * facts.rate_hz;
  update({ speed: SPEEDS.find((speed) => speed >= state.speed && samplesInView(speed) < longest) ?? state.speed });
  showFrom(state.start);
}
