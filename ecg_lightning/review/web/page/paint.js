// Colours, and what all drawings share.

import { coloured, make } from "./dom.js";
import { facts } from "./store.js";

/** @import { Beat, Trace } from "./types.js" */

export const INK = "#1c2430";
export const MUTED = "#5b6573";
export const ACCENT = "#2457d6";
export const GOOD = "#18794e";

const NORMAL = "#475569";
const DELETED = "#8a939f";
const SPARE_COLOURS = ["#8e5ea2", "#a6761d", "#0f8b8d", "#c2185b", "#5c6bc0", "#6b8e23"];
const UNSURE_BELOW = 0.7;
const BADGE_HEIGHT = 16;

/**
 * Keeps the report's colours, and hands out spare ones to the other classes.
 * @param {{name: string, colour: string | null}[]} classes
 * @param {string[]} plain The classes that are no finding.
 */
function coloursOf(classes, plain) {
  let spares = 0;
  const spare = () => SPARE_COLOURS[spares++ % SPARE_COLOURS.length] ?? MUTED;
  return new Map(classes.map(({ name, colour }) => [name, colour ?? (plain.includes(name) ? NORMAL : spare())]));
}

export const ordinaryRhythms = facts.rhythm_classes.filter((rhythm) => rhythm.is_ordinary).map(({ name }) => name);
const beatColours = coloursOf(facts.beat_classes, ["N"]);
const rhythmColours = coloursOf(facts.rhythm_classes, ordinaryRhythms);

/** @param {string | null} label */
export function beatColour(label) {
  return label === null ? DELETED : (beatColours.get(label) ?? MUTED);
}

/** @param {string} label */
export function rhythmColour(label) {
  return rhythmColours.get(label) ?? MUTED;
}

/**
 * @param {string | null} label
 * @param {boolean} isConfirmed
 */
export function badge(label, isConfirmed) {
  return coloured(
    make("span", { className: isConfirmed ? "badge confirmed" : "badge" }, label ?? "×"),
    beatColour(label),
  );
}

/**
 * Clears a canvas, and sets it up to be drawn on in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("The browser cannot draw.");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return { pen, width, height };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {{colour?: string, align?: CanvasTextAlign, isBold?: boolean}} [style]
 */
export function write(pen, text, x, y, { colour = MUTED, align = "left", isBold = false } = {}) {
  pen.font = `${isBold ? "bold 12px" : "11px"} "Segoe UI", Roboto, Arial, sans-serif`;
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 * @param {number} opacity
 * @param {[x: number, y: number, width: number, height: number]} box
 */
export function fill(pen, colour, opacity, box) {
  pen.globalAlpha = opacity;
  pen.fillStyle = colour;
  pen.fillRect(...box);
  pen.globalAlpha = 1;
}

/**
 * Returns a trace as a line, which is broken where samples are missing.
 * @param {Trace} trace
 * @param {(seconds: number) => number} xOf
 * @param {(millivolts: number) => number} yOf
 * @param {number} [fromS]
 * @param {number} [toS]
 */
export function lineOf({ start_s, step_s, microvolts }, xOf, yOf, fromS = -Infinity, toS = Infinity) {
  const line = new Path2D();
  const first = Math.max(0, Math.floor((fromS - start_s) / step_s));
  const last = Math.min(microvolts.length - 1, Math.ceil((toS - start_s) / step_s));
  let isDown = false;
  for (let point = first; point <= last; point++) {
    const value = microvolts[point] ?? null;
    if (value !== null) line[isDown ? "lineTo" : "moveTo"](xOf(start_s + point * step_s), yOf(value / 1000));
    isDown = value !== null;
  }
  return line;
}

/**
 * Returns where millivolts lie in a small drawing. A stray trace must not flatten the others, so it may be cut.
 * @param {Trace[]} traces
 * @param {number} top
 * @param {number} bottom
 * @param {number} leastMv The smallest range that is shown, so that noise does not look like beats.
 * @returns {(millivolts: number) => number}
 */
export function fitted(traces, top, bottom, leastMv) {
  /** @param {1 | -1} sign */
  const reachMv = (sign) => {
    const reaches = traces.map(({ microvolts }) => Math.max(0, ...microvolts.map((value) => sign * (value ?? 0))));
    return (reaches.sort((a, b) => a - b)[Math.floor(0.9 * reaches.length)] ?? 0) / 1000;
  };
  const [highMv, lowMv] = [reachMv(1), -reachMv(-1)];
  const pixelsPerMv = (bottom - top) / Math.max(leastMv, highMv - lowMv);
  return (millivolts) => (top + bottom) / 2 - (millivolts - (highMv + lowMv) / 2) * pixelsPerMv;
}

/**
 * Writes a beat's label: in a filled badge if it is confirmed, and with a question mark if the model is unsure.
 * @param {CanvasRenderingContext2D} pen
 * @param {Beat} beat
 * @param {number} x
 * @param {number} y
 */
export function writeLabel(pen, { label, confirmed, confidence }, x, y) {
  const hasBadge = confirmed && label !== null;
  if (hasBadge) {
    const width = 8 + 8 * label.length;
    pen.fillStyle = beatColour(label);
    pen.beginPath();
    pen.roundRect(x - width / 2, y - BADGE_HEIGHT / 2, width, BADGE_HEIGHT, 4);
    pen.fill();
  }
  const text = `${label ?? "×"}${!confirmed && confidence < UNSURE_BELOW ? "?" : ""}`;
  write(pen, text, x, y + 1, { colour: hasBadge ? "#fff" : beatColour(label), align: "center", isBold: true });
}

/**
 * Wraps a drawing so that it is done once a frame at most.
 * @param {() => void} draw
 */
export function oncePerFrame(draw) {
  let frame = 0;
  return () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  };
}
