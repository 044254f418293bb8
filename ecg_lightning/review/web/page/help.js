// The dialog that lists the keys, the uses of the mouse, and the notes on the recording.

import { find, make } from "./dom.js";
import { BINDINGS } from "./keys.js";
import { facts } from "./store.js";

const MOUSE = {
  Click: "Select a beat, or a whole episode in the rhythm band",
  "Double-click": "Add a beat",
  Drag: "Pan. Along the rhythm band, or with Shift, select a span",
  Wheel: "Pan. With Ctrl, zoom",
};

export function showHelp() {
  find("dialog", "help").showModal();
}

export function fillHelp() {
  find("button", "help-close").onclick = () => find("dialog", "help").close();
  const keys = find("div", "keys");
  for (const [title, bindings] of Object.entries(BINDINGS)) {
    keys.append(
      section(
        title,
        bindings.map((binding) => [Object.keys(binding.keys), binding.does]),
      ),
    );
  }
  keys.append(
    section(
      "With the mouse",
      Object.entries(MOUSE).map(([gesture, does]) => [[gesture], does]),
    ),
  );
  if (facts.notes.length) {
    find("div", "notes").append(make("h2", {}, "About this recording"), make("p", {}, facts.notes.join(" ")));
  }
}

/**
 * @param {string} title
 * @param {[keys: string[], does: string][]} rows
 */
function section(title, rows) {
  const terms = rows.flatMap(([keys, does]) => [
    make("dt", {}, ...keys.flatMap((key) => [make("kbd", {}, key), " "])),
    make("dd", {}, does),
  ]);
  return make("section", {}, make("h2", {}, title), make("dl", {}, ...terms));
}
