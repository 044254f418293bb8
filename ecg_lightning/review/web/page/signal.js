// Drawing the leads on ECG paper.

import { find } from "./dom.js";
import {
  ACCENT,
  beatColour,
  begin,
  fill,
  INK,
  lineOf,
  oncePerFrame,
  ordinaryRhythms,
  rhythmColour,
  write,
} from "./paint.js";
import { hasManyLeads, PIXELS_PER_MM, resize, samplesInView, xOf } from "./paper.js";
import { facts, state, watch } from "./store.js";

/** @import { Trace } from "./types.js" */

const LARGE_SQUARE_MM = 5;
const LOWEST_LANE = 80;
const BASELINE_PLACE = 0.56; // in its lane, from the top. Most beats point upwards
const COLOURED_S = 0.09; // on either side of an ectopic beat
const HIGHLIGHT_S = 0.13;

const lanes = find("div", "lanes");
const canvas = find("canvas", "traces");

export function showSignal() {
  const redraw = oncePerFrame(draw);
  canvas.style.minHeight = `${facts.leads.length * LOWEST_LANE}px`;
  resize(lanes.clientWidth);
  new ResizeObserver(() => {
    resize(lanes.clientWidth);
    redraw();
  }).observe(lanes);
  watch(["stretch", "selection", "openFamily", "start", "speed", "gain"], redraw);
}

function draw() {
  const { pen, width, height } = begin(canvas);
  const paperWidth = Math.min(width, xOf(facts.length));
  drawGrid(pen, paperWidth, height);
  for (const { start, stop, label } of state.stretch?.rhythms ?? []) {
    if (!ordinaryRhythms.includes(label))
      fill(pen, rhythmColour(label), 0.06, [xOf(start), 0, xOf(stop) - xOf(start), height]);
  }
  drawSelection(pen, 0, height);
  const laneHeight = height / facts.leads.length;
  for (const [place, { name, calibrated }] of facts.leads.entries()) {
    const baseline = Math.round((place + BASELINE_PLACE) * laneHeight);
    const trace = state.stretch?.traces[place];
    if (trace) drawTrace(pen, trace, baseline);
    const caption = `${name}${hasManyLeads ? ` (${place + 1} of ${facts.leads.length})` : ""}${calibrated ? "" : ", at a guessed scale"}`;
    write(pen, caption, 6, place * laneHeight + 11, { colour: INK, isBold: true });
  }
  const squareS = LARGE_SQUARE_MM / state.speed;
  const scale = `A large square is ${squareS} s × ${LARGE_SQUARE_MM / state.gain} mV`;
  write(pen, scale, width - 6, height - 9, { align: "right" });
  if (paperWidth < width - 1) write(pen, "End of the recording", paperWidth + 8, height / 2);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number} width
 * @param {number} height
 */
function drawGrid(pen, width, height) {
  fill(pen, "#fffbfa", 1, [0, 0, width, height]);
  const offset = Math.round(-xOf(0));
  for (const [stepMm, colour] of /** @type {const} */ ([
    [1, "#fbebe9"],
    [LARGE_SQUARE_MM, "#f2c4c0"],
  ])) {
    const step = stepMm * PIXELS_PER_MM;
    pen.fillStyle = colour;
    for (let x = -(offset % step); x < width; x += step) pen.fillRect(x, 0, 1, height);
    for (let y = 0; y < height; y += step) pen.fillRect(0, y, width, 1);
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Trace} trace
 * @param {number} baseline
 */
function drawTrace(pen, trace, baseline) {
  /** @type {(fromS: number, toS: number) => Path2D} */
  const between = (fromS, toS) =>
    lineOf(
      trace,
      (seconds) => xOf(seconds * facts.rate_hz),
      (millivolts) => baseline - millivolts * state.gain * PIXELS_PER_MM,
      fromS,
      toS,
    );
  const isDense = state.speed < 10;
  pen.lineWidth = isDense ? 0.8 : 1.25;
  pen.strokeStyle = INK;
  pen.stroke(between(state.start / facts.rate_hz, (state.start + samplesInView()) / facts.rate_hz));
  pen.lineWidth = isDense ? 1 : 1.8;
  for (const { sample, label } of state.stretch?.beats ?? []) {
    if (label === null || label === "N") continue;
    pen.strokeStyle = beatColour(label);
    pen.stroke(between(sample / facts.rate_hz - COLOURED_S, sample / facts.rate_hz + COLOURED_S));
  }
}

/**
 * Highlights the selected beat, span or moment, or the beats of the selected family.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} top
 * @param {number} height
 */
export function drawSelection(pen, top, height) {
  /** @type {(left: number, right: number, hasEdges: boolean) => void} */
  const highlight = (left, right, hasEdges) => {
    fill(pen, ACCENT, hasEdges ? 0.07 : 0.12, [left, top, right - left, height]);
    if (hasEdges) for (const x of [left, right]) fill(pen, ACCENT, 0.9, [Math.round(x) - 0.5, top, 1, height]);
  };
  const reach = Math.max(1, HIGHLIGHT_S * state.speed * PIXELS_PER_MM);
  const target = state.selection?.target;
  if (target?.type === "span") highlight(xOf(target.start), xOf(target.stop), true);
  if (target?.type === "moment") highlight(xOf(target.sample), xOf(target.sample), true);
  if (target?.type === "beat") highlight(xOf(target.sample) - reach, xOf(target.sample) + reach, true);
  if (target?.type !== "family") return;
  for (const { sample, family } of state.stretch?.beats ?? []) {
    if (family === target.number) highlight(xOf(sample) - reach, xOf(sample) + reach, false);
  }
}
