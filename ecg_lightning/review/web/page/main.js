// Putting the page's parts to work, once the recording's facts have come.

import { find, make } from "./dom.js";
import { showEvents } from "./events.js";
import { openNextUnconfirmed, showFamilies } from "./families.js";
import { showHeader } from "./header.js";
import { fillHelp } from "./help.js";
import { followKeys } from "./keys.js";
import { showLeastSure } from "./least_sure.js";
import { keepLoading } from "./loading.js";
import { showMarks } from "./marks.js";
import { showMembers } from "./members.js";
import { say, warn } from "./messages.js";
import { showOverview } from "./overview.js";
import { fittingGain } from "./paper.js";
import { followPointer } from "./pointer.js";
import { showTabs } from "./sidebar.js";
import { showSignal } from "./signal.js";
import { facts, state, update, watch } from "./store.js";
import { showToolbar } from "./toolbar.js";

document.title = `${facts.name} · ecg-review`;
for (const note of facts.notes) if (note.startsWith("Warning")) warn(note);
find("p", "loading").hidden = true;
find("main").hidden = false;
update({ gain: fittingGain() });

keepLoading();
showHeader();
showOverview();
showToolbar();
showMarks();
showSignal();
showTabs();
showFamilies();
showMembers();
showEvents();
showLeastSure();
fillHelp();
followPointer();
followKeys();
introduce();

/** Opens the first family that is left to review, and says what to do with it until the person has moved on. */
function introduce() {
  const advice = make(
    "span",
    {},
    "Press Enter if this family's label is right, or else the key of the right label. The next family then opens.",
  );
  let hasBegun = false;
  watch(["families"], () => {
    if (hasBegun || !state.families) return;
    hasBegun = true;
    if (state.selection) return;
    openNextUnconfirmed(null);
    const first = state.selection;
    if (first) say(advice);
    watch(["selection"], () => state.selection !== first && advice.remove());
  });
}
