// The whole recording in one strip: its heart rate, rhythms, ectopic beats and events, and what is confirmed.

import { ticks } from "./clock.js";
import { find } from "./dom.js";
import {
  ACCENT,
  beatColour,
  begin,
  fill,
  GOOD,
  INK,
  MUTED,
  oncePerFrame,
  ordinaryRhythms,
  rhythmColour,
  write,
} from "./paint.js";
import { centreOn, samplesInView } from "./paper.js";
import { facts, state, watch } from "./store.js";

/** @import { Overview } from "./types.js" */

const LEFT = 62; // room for the rows' names
const RIGHT = 10;
const EVENTS_Y = 4;
const RATE_TOP = 13;
const RATE_BOTTOM = 50;
const ROWS_TOP = 54;
const ROWS_BOTTOM = 79;
const PIXELS_PER_TICK = 120;
const RATE_STEP_BPM = 20;
const LONGEST_JOINED_GAP_S = 4;
const GRAVE = "#b3261e";

const canvas = find("canvas", "overview");

/** @param {number} sample */
function xOf(sample) {
  return LEFT + (sample / facts.length) * (canvas.clientWidth - LEFT - RIGHT);
}

export function showOverview() {
  watch(["overview", "start", "speed", "width", "selection"], oncePerFrame(draw));
  /** @param {PointerEvent} event */
  const goTo = ({ offsetX }) => centreOn(((offsetX - LEFT) / (xOf(facts.length) - LEFT)) * facts.length);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    goTo(event);
  };
  canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && goTo(event);
}

function draw() {
  const { pen, width, height } = begin(canvas);
  for (const { sample, text } of ticks(0, facts.length, width / PIXELS_PER_TICK)) {
    fill(pen, "#e1e5ea", 1, [Math.round(xOf(sample)), RATE_TOP, 1, height]);
    if (xOf(sample) + 6 * text.length < width) write(pen, text, xOf(sample) + 3, height - 6);
  }
  if (state.overview) {
    drawRhythmsAndEvents(pen, state.overview);
    drawRate(pen, state.overview.rate);
    drawRows(pen, state.overview);
  } else {
    write(pen, "Adding up the recording …", width / 2, RATE_BOTTOM / 2, { align: "center" });
  }
  const target = state.selection?.target;
  if (target?.type === "span") fill(pen, ACCENT, 0.15, boxOf(target.start, target.stop, 0, ROWS_BOTTOM));
  const inView = boxOf(state.start, Math.min(facts.length, state.start + samplesInView()), 1, ROWS_BOTTOM);
  fill(pen, ACCENT, 0.12, inView);
  pen.strokeStyle = ACCENT;
  pen.lineWidth = 1.5;
  pen.strokeRect(...inView);
}

/**
 * @param {number} start
 * @param {number} stop
 * @param {number} top
 * @param {number} bottom
 * @returns {[number, number, number, number]}
 */
function boxOf(start, stop, top, bottom) {
  return [xOf(start), top, Math.max(2, xOf(stop) - xOf(start)), bottom - top];
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Overview} overview
 */
function drawRhythmsAndEvents(pen, { rhythms, findings }) {
  /** @type {(spans: (number | null)[][], colour: string, opacity: number, top: number, bottom: number) => void} */
  const shade = (spans, colour, opacity, top, bottom) => {
    let reached = 0; // ten days have thousands of spans on a few hundred pixels
    for (const [start, stop] of spans) {
      const [left, , width] = boxOf(start ?? 0, stop ?? 0, top, bottom);
      if (left + width < reached + 1) continue;
      fill(pen, colour, opacity, [Math.max(left, reached), top, left + width - Math.max(left, reached), bottom - top]);
      reached = left + width;
    }
  };
  for (const [label, spans] of Object.entries(rhythms)) {
    if (!ordinaryRhythms.includes(label)) shade(spans, rhythmColour(label), 0.4, RATE_TOP, RATE_BOTTOM);
  }
  for (const { events, is_grave } of findings.toReversed())
    shade(events, is_grave ? GRAVE : MUTED, 1, EVENTS_Y + 1, RATE_TOP - 3);
  if (findings.length) write(pen, "events", LEFT - 5, EVENTS_Y + 4, { align: "right" });
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Overview["rate"]} rate
 */
function drawRate(pen, { time_s, lowest, mean, highest }) {
  const middle = (RATE_TOP + RATE_BOTTOM) / 2;
  if (!time_s.length)
    return write(pen, "No heart rate can be measured.", xOf(facts.length / 2), middle, { align: "center" });
  const lowBpm = RATE_STEP_BPM * Math.floor(Math.min(...lowest) / RATE_STEP_BPM);
  const highBpm = RATE_STEP_BPM * Math.floor(Math.max(...highest) / RATE_STEP_BPM + 1);
  /** @param {number | undefined} bpm */
  const yOf = (bpm = lowBpm) => RATE_BOTTOM - ((bpm - lowBpm) / (highBpm - lowBpm)) * (RATE_BOTTOM - RATE_TOP);
  write(pen, `${highBpm} bpm`, LEFT - 5, RATE_TOP + 8, { align: "right" });
  write(pen, `${lowBpm} bpm`, LEFT - 5, RATE_BOTTOM - 5, { align: "right" });

  const line = new Path2D();
  let previousS = -Infinity;
  for (const [column, seconds] of time_s.entries()) {
    const x = xOf(seconds * facts.rate_hz);
    fill(pen, INK, 0.18, [x, yOf(highest[column]), 1, yOf(lowest[column]) - yOf(highest[column])]);
    const isJoined = seconds - previousS < LONGEST_JOINED_GAP_S || x - xOf(previousS * facts.rate_hz) < 3;
    line[isJoined ? "lineTo" : "moveTo"](x, yOf(mean[column]));
    previousS = seconds;
  }
  pen.strokeStyle = INK;
  pen.lineWidth = 1;
  pen.stroke(line);
}

/**
 * Draws the counts of the ectopic classes on top of each other, and below them the share that is confirmed.
 * @param {CanvasRenderingContext2D} pen
 * @param {Overview} overview
 */
function drawRows(pen, { beats, confirmed }) {
  const ectopic = Object.entries(beats).filter(([label]) => label !== "N");
  /** @type {(classes: [string, number[]][], column: number) => number} */
  const total = (classes, column) => classes.reduce((sum, [, counts]) => sum + (counts[column] ?? 0), 0);
  const most = Math.max(1, ...confirmed.map((_, column) => total(ectopic, column)));
  const ectopyBottom = ROWS_BOTTOM - 10;
  const step = facts.length / confirmed.length;
  const shortest = Math.max(step, facts.rate_hz); // a column may be narrower than a beat
  fill(pen, MUTED, 0.15, boxOf(0, facts.length, ectopyBottom + 3, ROWS_BOTTOM - 1));
  for (const [column, confirmedBeats] of confirmed.entries()) {
    const start = column * step;
    let bottom = ectopyBottom;
    for (const [label, counts] of ectopic) {
      const top = bottom - (counts[column] ? Math.max(2, ((ectopyBottom - ROWS_TOP) * counts[column]) / most) : 0);
      fill(pen, beatColour(label), 1, boxOf(start, start + step, top, bottom));
      bottom = top;
    }
    if (!confirmedBeats) continue;
    const share = confirmedBeats / total(Object.entries(beats), column);
    const [from, to] = [
      Math.max(0, start + (step - shortest) / 2),
      Math.min(facts.length, start + (step + shortest) / 2),
    ];
    fill(pen, GOOD, share ** 2, boxOf(from, to, ectopyBottom + 3, ROWS_BOTTOM - 1));
  }
  write(pen, "ectopy", LEFT - 5, ROWS_TOP + 8, { align: "right" });
  write(pen, "confirmed", LEFT - 5, ROWS_BOTTOM - 3, { align: "right" });
}
