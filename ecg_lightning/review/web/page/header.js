// The top bar: the counts, the progress, whether all is saved, and what acts on the whole review.

import { redo, undo, writeReport } from "./decisions.js";
import { button, find, make } from "./dom.js";
import { showHelp } from "./help.js";
import { badge } from "./paint.js";
import { facts, state, watch } from "./store.js";
import { duration, percent, thousands } from "./words.js";

export function showHeader() {
  const undoButton = button({ onclick: undo }, "Undo");
  const redoButton = button({ onclick: redo }, "Redo");
  find("span", "general").replaceChildren(
    undoButton,
    redoButton,
    button({ onclick: writeReport, title: "Write the report again from the corrected labels (R)" }, "Report"),
    button({ onclick: showHelp }, "Help and keys", make("kbd", {}, "?")),
  );
  watch(["status"], () => {
    const { undo: undone, redo: redone } = state.status;
    Object.assign(undoButton, { disabled: !undone, title: `${undone ?? "There is nothing to undo"} (Z)` });
    Object.assign(redoButton, { disabled: !redone, title: `${redone ?? "There is nothing to redo"} (Shift+Z)` });
    fillCounts();
  });
  watch(["status", "unsaved", "isConnected"], fillSaving);
  addEventListener("beforeunload", (event) => state.unsaved && event.preventDefault());
}

function fillCounts() {
  const { beat_counts, beats_confirmed, rhythm_confirmed_s } = state.status;
  const present = facts.beat_classes.filter(({ name }) => beat_counts[name]);
  const counts = present.map(({ name, meaning }) =>
    make("span", { title: meaning }, badge(name, false), ` ${thousands(beat_counts[name] ?? 0)}`),
  );
  find("span", "counts").replaceChildren(...(counts.length ? counts : ["No beats"]));

  const beats = Object.values(beat_counts).reduce((sum, count) => sum + count, 0);
  const progress = find("span", "progress");
  progress.hidden = !beats;
  progress.title = `${thousands(beats_confirmed)} of ${thousands(beats)} beats, and ${duration(rhythm_confirmed_s)} of rhythm`;
  progress.replaceChildren(
    make("progress", { max: beats || 1, value: beats_confirmed }),
    `${percent(beats_confirmed, beats)} of beats confirmed`,
  );
}

function fillSaving() {
  const [className, textContent] = savingState();
  Object.assign(find("span", "saving"), { className, textContent });
}

function savingState() {
  if (!state.isConnected) return ["failed", "Changes cannot be saved"];
  if (state.unsaved) return ["busy", "Saving …"];
  if (state.status.export_error) return ["failed", "Saved, but not the label files"];
  return ["", state.status.is_exported ? "✓ All saved" : "✓ Saved, updating label files"];
}
