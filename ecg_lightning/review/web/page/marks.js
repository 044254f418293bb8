// The rows above the leads: the time, the rhythm, each beat's label, and the intervals.

import { ticks } from "./clock.js";
import { find } from "./dom.js";
import {
  beatColour,
  begin,
  fill,
  INK,
  MUTED,
  oncePerFrame,
  ordinaryRhythms,
  rhythmColour,
  write,
  writeLabel,
} from "./paint.js";
import { samplesInView, xOf } from "./paper.js";
import { drawSelection } from "./signal.js";
import { facts, hasBeats, state, watch } from "./store.js";

export const BAND_TOP = 16;
export const BAND_BOTTOM = 34;

const LABEL_Y = 46;
const INTERVAL_Y = 61;
const PIXELS_PER_TICK = 110;
const SLOWEST_WITH_LABELS = 10; // in mm a second. Below it, labels would run into each other
const NARROWEST_INTERVAL = 26;
const NARROWEST_WITH_UNIT = 40;
const NARROWEST_NAMED_EPISODE = 24;

const canvas = find("canvas", "marks");

export function showMarks() {
  watch(["stretch", "selection", "start", "speed", "width"], oncePerFrame(draw));
}

function draw() {
  const { pen, width, height } = begin(canvas);
  const stop = Math.min(facts.length, state.start + samplesInView());
  for (const { sample, text } of ticks(state.start, stop, xOf(stop) / PIXELS_PER_TICK)) {
    fill(pen, MUTED, 1, [Math.round(xOf(sample)), 3, 1, BAND_TOP - 3]);
    write(pen, text, xOf(sample) + 4, 9);
  }
  drawRhythms(pen, width);
  drawSelection(pen, BAND_BOTTOM, height - BAND_BOTTOM);
  if (state.selection?.target.type === "span") drawSelection(pen, 0, BAND_BOTTOM);
  drawBeats(pen);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number} width
 */
function drawRhythms(pen, width) {
  for (const { start, stop, label, confirmed, may_be_lost_signal } of state.stretch?.rhythms ?? []) {
    const [left, right] = [Math.max(0, xOf(start)), Math.min(width, xOf(stop))];
    if (right <= left) continue;
    const faintness = ordinaryRhythms.includes(label) ? 0.12 : 0.35;
    /** @type {[number, number, number, number]} */
    const box = [left, BAND_TOP, Math.max(1, right - left - 1), BAND_BOTTOM - BAND_TOP];
    fill(pen, rhythmColour(label), confirmed ? 1 : faintness, box);
    if (right - left < NARROWEST_NAMED_EPISODE) continue;
    pen.save();
    pen.beginPath();
    pen.rect(...box);
    pen.clip();
    const name = `${label}${may_be_lost_signal ? " or lost signal" : ""}${confirmed ? " ✓" : ""}`;
    write(pen, name, left + 5, (BAND_TOP + BAND_BOTTOM) / 2 + 1, { colour: confirmed ? "#fff" : INK, isBold: true });
    pen.restore();
  }
}

/** @param {CanvasRenderingContext2D} pen */
function drawBeats(pen) {
  const beats = state.stretch?.beats ?? [];
  /** @type {number | null} */
  let previous = null;
  for (const beat of beats) {
    const x = xOf(beat.sample);
    if (state.speed >= SLOWEST_WITH_LABELS) writeLabel(pen, beat, x, LABEL_Y);
    else if (beat.label !== null)
      fill(pen, beatColour(beat.label), 1, [x - 0.75, LABEL_Y - 6, 1.5, beat.label === "N" ? 8 : 20]);
    if (beat.label === null) continue;
    if (previous !== null && x - xOf(previous) > NARROWEST_INTERVAL && !isInterrupted(previous, beat.sample)) {
      const intervalMs = Math.round((1000 * (beat.sample - previous)) / facts.rate_hz);
      const unit = x - xOf(previous) > NARROWEST_WITH_UNIT ? " ms" : "";
      write(pen, `${intervalMs}${unit}`, (x + xOf(previous)) / 2, INTERVAL_Y, { align: "center" });
    }
    previous = beat.sample;
  }
}

/**
 * Tells whether beats may have gone unseen between two samples, so that their distance is no interval.
 * @param {number} from
 * @param {number} to
 */
function isInterrupted(from, to) {
  return state.stretch?.rhythms.some(({ start, stop, label }) => start < to && stop > from && !hasBeats(label));
}
