// The entry point. It offers the recordings first, so that one which cannot be opened does not bar the others.

import { recordingNumber, request } from "./api.js";
import { find, make } from "./dom.js";
import { reasonOf, setAlert, warn } from "./messages.js";
import { count, duration, percent } from "./words.js";

/** @import { Listed } from "./types.js" */

const MOST_REFUSALS_SHOWN = 2;

async function offerRecordings() {
  /** @type {{recordings: Listed[], refused: string[]}} */
  const { recordings, refused } = await request("api/recordings");
  const picker = find("select", "recording");
  for (const [number, { name, duration_s, beats, beats_confirmed }] of recordings.entries()) {
    const isOpen = number === recordingNumber;
    const progress = isOpen || !beats ? "" : `, ${percent(beats_confirmed, beats)} confirmed`;
    const place = recordings.length > 1 ? `${number + 1}/${recordings.length}: ` : "";
    picker.append(make("option", { selected: isOpen }, `${place}${name} (${duration(duration_s)}${progress})`));
  }
  picker.onchange = () => location.assign(`?recording=${picker.selectedIndex}`);
  if (refused.length && !location.search) {
    const more = refused.length > MOST_REFUSALS_SHOWN ? " The terminal lists all." : "";
    warn(`${count(refused.length, "input")} left out. ${refused.slice(0, MOST_REFUSALS_SHOWN).join(" ")}${more}`);
  }
}

try {
  await offerRecordings();
  await import("./main.js");
} catch (error) {
  setAlert("start", reasonOf(error));
  find("p", "loading").textContent = "This recording could not be opened.";
}
