// Moments of the recording: times of day if its start is known, and otherwise times since its start.

import { facts } from "./store.js";

const DAY_S = 86400;
const TICK_STEPS_S = [0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, DAY_S];

const startS = facts.clock_s ?? 0;
const hasDays = facts.clock_s !== null && startS + facts.length / facts.rate_hz > DAY_S;

/**
 * Writes a moment as `0:01:05`, or as `day 2 03:15:00` if the recording passes midnight.
 * @param {number} sample
 * @param {number} [decimals]
 */
export function clock(sample, decimals = 0) {
  const scale = 10 ** decimals;
  const seconds = Math.floor((startS + sample / facts.rate_hz) * scale + 1e-4) / scale;
  const inDay = hasDays ? seconds % DAY_S : seconds;
  const hour = String(Math.floor(inDay / 3600)).padStart(facts.clock_s === null ? 1 : 2, "0");
  const minute = String(Math.floor(inDay / 60) % 60).padStart(2, "0");
  const second = (inDay % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${hasDays ? `day ${Math.floor(seconds / DAY_S) + 1} ` : ""}${hour}:${minute}:${second}`;
}

/**
 * Reads a moment as `clock` writes it, with or without its seconds. Returns null if it is none of the recording's.
 * @param {string} text
 */
export function sampleAt(text) {
  const parts = /^(?:day\s*(\d+)\s+)?(\d+):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?$/i.exec(text.trim());
  if (!parts) return null;
  const [, day, hour, minute, second] = parts;
  let seconds = 3600 * Number(hour) + 60 * Number(minute) + Number(second ?? 0) - startS;
  if (day) seconds += (Number(day) - 1) * DAY_S;
  else if (hasDays && seconds <= -1) seconds += DAY_S;
  const sample = Math.round(seconds * facts.rate_hz);
  return seconds > -1 && sample < facts.length ? Math.max(0, sample) : null;
}

/**
 * Returns round moments between two samples, no more than fit.
 * @param {number} start
 * @param {number} stop
 * @param {number} most
 */
export function ticks(start, stop, most) {
  const wantedS = (stop - start) / facts.rate_hz / most;
  const stepS = TICK_STEPS_S.find((step) => step >= wantedS) ?? DAY_S * Math.ceil(wantedS / DAY_S);
  const found = [];
  for (let step = Math.ceil((startS + start / facts.rate_hz) / stepS); ; step++) {
    const sample = (step * stepS - startS) * facts.rate_hz;
    if (sample >= stop) return found;
    found.push({ sample, text: clock(sample, stepS < 1 ? 1 : 0) });
  }
}
