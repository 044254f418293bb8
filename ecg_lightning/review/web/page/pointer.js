// The mouse on the signal: clicking selects, dragging pans or selects a span, and the wheel pans or zooms.

import { addBeat } from "./decisions.js";
import { find } from "./dom.js";
import { BAND_BOTTOM, BAND_TOP } from "./marks.js";
import { PIXELS_PER_MM, panBy, panTo, sampleOf, samplesInView, xOf, zoom } from "./paper.js";
import { cursor, select, selectMoment, selectSpan } from "./selection.js";
import { facts, state } from "./store.js";

const SHORTEST_DRAG = 4;
const BEAT_REACH_S = 0.18; // a click on any part of a wide beat is meant for it
const LEAST_BEAT_REACH = 8; // in pixels
const WHEEL_PER_ZOOM = 60;
const PIXELS_PER_LINE = 30;

const marks = find("canvas", "marks");
const traces = find("canvas", "traces");
const lanes = find("div", "lanes");

let wheelForZoom = 0;

export function followPointer() {
  for (const canvas of [marks, traces]) {
    canvas.onpointerdown = (event) => press(canvas, event);
    canvas.addEventListener("wheel", turnWheel, { passive: false });
  }
  traces.ondblclick = () => {
    if (state.selection?.target.type === "moment") addBeat(facts.beat_classes[0]?.name ?? "N");
  };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {PointerEvent} down
 */
function press(canvas, down) {
  if (down.button !== 0) return;
  const [pressedAt, startAtPress] = [sampleOf(down.offsetX), state.start];
  const selectsSpan = down.shiftKey || canvas === marks;
  let isDragging = false;
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointermove = ({ offsetX }) => {
    isDragging ||= Math.abs(offsetX - down.offsetX) > SHORTEST_DRAG;
    if (!isDragging) return;
    if (selectsSpan) selectSpan(pressedAt, sampleOf(offsetX));
    else panTo(startAtPress - ((offsetX - down.offsetX) / state.width) * samplesInView());
  };
  canvas.onpointerup = () => {
    if (isDragging) return;
    const isOnBand = canvas === marks && down.offsetY >= BAND_TOP && down.offsetY < BAND_BOTTOM;
    if (down.shiftKey) extendTo(pressedAt);
    else if (isOnBand) selectEpisode(pressedAt);
    else selectNear(down.offsetX);
  };
  canvas.onlostpointercapture = () => {
    canvas.onpointermove = null;
    canvas.onpointerup = null;
  };
}

/** @param {number} sample */
function extendTo(sample) {
  const { target, anchor } = state.selection ?? {};
  const from = anchor ?? (target && "sample" in target ? target.sample : cursor());
  const takesInBeat = target?.type === "beat" && sample < from;
  selectSpan(takesInBeat ? from + 1 : from, sample);
}

/**
 * The loaded episodes may be cut, so the whole one is taken from the overview.
 * @param {number} sample
 */
function selectEpisode(sample) {
  const episodes = Object.values(state.overview?.rhythms ?? {}).flat();
  const episode = episodes.find(([start, stop]) => start <= sample && sample < stop);
  if (episode) selectSpan(...episode);
}

/** @param {number} x */
function selectNear(x) {
  /** @param {number} sample */
  const distance = (sample) => Math.abs(xOf(sample) - x);
  const samples = state.stretch?.beats.map((beat) => beat.sample) ?? [];
  const [nearest] = samples.sort((a, b) => distance(a) - distance(b));
  const reach = Math.max(LEAST_BEAT_REACH, BEAT_REACH_S * state.speed * PIXELS_PER_MM);
  if (nearest !== undefined && distance(nearest) <= reach) select({ target: { type: "beat", sample: nearest } });
  else selectMoment(sampleOf(x));
}

/** @param {WheelEvent} event */
function turnWheel(event) {
  const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_LINE;
  const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
  const scrollsLeads = lanes.scrollHeight > lanes.clientHeight + 1 && event.target === traces && !isSideways;
  if (scrollsLeads && !event.ctrlKey) return;
  event.preventDefault();
  if (!event.ctrlKey) {
    panBy((scale * (event.deltaX + event.deltaY)) / state.width);
    return;
  }
  wheelForZoom += scale * event.deltaY;
  if (Math.abs(wheelForZoom) < WHEEL_PER_ZOOM) return;
  zoom(wheelForZoom < 0 ? 1 : -1, event.offsetX);
  wheelForZoom = 0;
}
