// The tabs of the three lists.

import { button, find } from "./dom.js";
import { stepEvent } from "./events.js";
import { stepFamily } from "./families.js";
import { stepLeastSure } from "./least_sure.js";
import { state, update, watch } from "./store.js";
import { thousands } from "./words.js";

const TABS = /** @type {const} */ (["families", "events", "least-sure"]);
const STEPPERS = { families: stepFamily, events: stepEvent, "least-sure": stepLeastSure };

export function showTabs() {
  watch(["tab", "families", "overview"], fillTabs);
}

export function nextTab() {
  update({ tab: TABS[(TABS.indexOf(state.tab) + 1) % TABS.length] ?? state.tab });
}

/** @param {1 | -1} step */
export function stepInList(step) {
  STEPPERS[state.tab](step);
}

function fillTabs() {
  const families = state.families ?? [];
  const done = families.filter((family) => family.confirmed === family.size).length;
  const events = state.overview?.findings.reduce((sum, finding) => sum + finding.events.length, 0);
  const titles = {
    families: families.length ? `Families (${done} of ${families.length} done)` : "Families",
    events: events === undefined ? "Events" : `Events (${thousands(events)})`,
    "least-sure": "Least sure",
  };
  for (const tab of TABS) find("div", tab).hidden = tab !== state.tab;
  find("nav", "tabs").replaceChildren(
    ...TABS.map((tab) =>
      button({ ariaPressed: String(tab === state.tab), onclick: () => update({ tab }) }, titles[tab]),
    ),
  );
}
