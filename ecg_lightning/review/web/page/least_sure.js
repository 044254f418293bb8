// The list of the beats of which the model is least sure.

import { clock } from "./clock.js";
import { button, find, make, markCurrent } from "./dom.js";
import { loadLeastSure } from "./loading.js";
import { badge } from "./paint.js";
import { goToBeat } from "./selection.js";
import { state, update, watch } from "./store.js";
import { percent } from "./words.js";

const list = find("div", "least-sure");

/** @type {HTMLElement[]} */
let rows = [];

export function showLeastSure() {
  watch(["leastSure", "tab"], fillList);
  watch(["selection"], markSelected);
}

/** @param {1 | -1} step */
export function stepLeastSure(step) {
  update({ tab: "least-sure" });
  const place = selectedPlace();
  goTo(place < 0 ? 0 : place + step);
}

/** @param {number} place */
function goTo(place) {
  const beat = state.leastSure?.[place];
  // A decision takes the beat off the list, so the next one moves up into its place.
  if (beat) goToBeat(beat.sample, () => loadLeastSure().then(() => goTo(place)));
}

function selectedPlace() {
  const target = state.selection?.target;
  return state.leastSure?.findIndex(({ sample }) => target?.type === "beat" && sample === target.sample) ?? -1;
}

function markSelected() {
  markCurrent(rows, rows[selectedPlace()]);
}

function fillList() {
  if (state.tab !== "least-sure") return;
  rows = (state.leastSure ?? []).map(({ sample, label, confirmed, model_label, confidence }, place) =>
    button(
      { onclick: () => goTo(place) },
      make("span", {}, badge(label, confirmed), ` ${clock(sample, 1)}`),
      make("span", {}, `${percent(confidence, 1)} sure of ${model_label}`),
    ),
  );
  const explanation = rows.length
    ? make("p", { className: "hint" }, "Beats that no one has checked one by one. Each leaves the list once it is.")
    : make("p", { className: "empty" }, state.leastSure ? "No beat is left to check." : "Loading …");
  list.replaceChildren(explanation, ...rows);
  markSelected();
}
