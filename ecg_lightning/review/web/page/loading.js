// Keeping the state's data in step with the view and with the review, also when another tab changes that.

import { get, oneAtATime } from "./api.js";
import { reasonOf, say, setAlert } from "./messages.js";
import { samplesInView } from "./paper.js";
import { facts, state, update, watch } from "./store.js";

/** @import { Status } from "./types.js" */

const POLL_MS = 1000;
const RETRY_MS = 4000;
const MOST_COLUMNS = 8192;
const SPARE_VIEWS = 0.75; // loaded at either side, so that panning and the arrow keys need not wait

let loadedFor = "";

export const loadStretch = oneAtATime(async () => {
  const inView = Math.ceil(samplesInView());
  const spare = Math.floor(Math.min(SPARE_VIEWS * inView, (facts.longest_window_s * facts.rate_hz - inView) / 2));
  /** @param {number} margin */
  const around = (margin) => ({
    start: Math.max(0, state.start - margin),
    stop: Math.min(facts.length, state.start + inView + margin),
  });
  const needed = around(Math.floor(spare / 2));
  const wantedFor = [state.revision, state.speed, state.level].join();
  const isCovered = state.stretch && state.stretch.start <= needed.start && state.stretch.stop >= needed.stop;
  if (!inView || (isCovered && wantedFor === loadedFor)) return;

  const { start, stop } = around(spare);
  const columns = Math.min(MOST_COLUMNS, Math.ceil(((stop - start) / inView) * state.width * devicePixelRatio));
  update({ stretch: await get("window", { start, stop, columns, level: state.level }) });
  loadedFor = wantedFor;
});

export const loadFamilies = oneAtATime(async () => update({ families: await get("families") }));

export const loadLeastSure = oneAtATime(async () => update({ leastSure: await get("least-sure") }));

const loadOverview = oneAtATime(async () => update({ overview: await get("overview") }));

/** @param {Status} status */
export function takeStatus(status) {
  update({ status, revision: status.revision, isConnected: true });
  setAlert("server", null);
  setAlert(
    "export",
    status.export_error && `Your changes are saved, but the label files are not: ${status.export_error}`,
  );
}

export const poll = oneAtATime(async () => {
  try {
    /** @type {Status} */
    const status = await get("status");
    // The answer may have crossed one of this page's own decisions.
    if (state.unsaved || status.revision < state.revision) return;
    if (status.revision > state.revision) say("The labels were changed in another tab, and are shown as they are now.");
    if (JSON.stringify(status) !== JSON.stringify(state.status) || !state.isConnected) takeStatus(status);
  } catch (error) {
    update({ isConnected: false });
    setAlert("server", reasonOf(error));
  }
});

function keepPolling() {
  setTimeout(() => poll().then(keepPolling), state.isConnected ? POLL_MS : RETRY_MS);
}

export function keepLoading() {
  watch(["revision", "start", "width", "speed", "level"], loadStretch);
  for (const load of [loadFamilies, loadLeastSure, loadOverview]) watch(["revision"], load);
  keepPolling();
  addEventListener("focus", poll);
}
