// The list of events, with the gravest kind first.

import { clock } from "./clock.js";
import { button, find, make, markCurrent } from "./dom.js";
import { sayToo } from "./messages.js";
import { centreOn, panTo, samplesInView } from "./paper.js";
import { facts, state, update, watch } from "./store.js";
import { count, duration, thousands } from "./words.js";

/** @import { Finding, Occurrence } from "./types.js" */

const ROWS_PER_KIND = 8; // ten days can have thousands
const LEAD_IN = 0.2; // the share of the view before a long event's onset

const list = find("div", "events");

/** The event that was last gone to. It stays a place in the list after a decision has removed it. */
let visited = { name: "", start: -1, order: /** @type {string[]} */ ([]) };

export function showEvents() {
  watch(["overview", "tab", "selection"], fillList);
}

/** @param {1 | -1} step */
export function stepEvent(step) {
  update({ tab: "events" });
  const findings = state.overview?.findings ?? [];
  const visitedRank = visited.order.indexOf(visited.name);
  const all = findings.flatMap((finding) => finding.events.map((event) => ({ finding, event })));
  /** @param {{finding: Finding, event: Occurrence}} one */
  const comparedWithVisited = ({ finding, event }) =>
    visitedRank < 0 ? 1 : visited.order.indexOf(finding.name) - visitedRank || event[0] - visited.start;
  const next =
    step > 0 ? all.find((one) => comparedWithVisited(one) > 0) : all.findLast((one) => comparedWithVisited(one) < 0);
  if (next) goTo(next.finding, next.event);
  else if (all.length) sayToo("There is no further event.");
}

/**
 * @param {Finding} finding
 * @param {Occurrence} event
 */
function goTo({ name }, [start, stop]) {
  visited = { name, start, order: state.overview?.findings.map((finding) => finding.name) ?? [] };
  update({ selection: { target: { type: "span", start, stop }, event: name, next: () => stepEvent(1) } });
  if (stop - start < samplesInView()) centreOn((start + stop) / 2);
  else panTo(start - LEAD_IN * samplesInView());
}

function fillList() {
  if (state.tab !== "events") return;
  const findings = state.overview?.findings;
  if (!findings?.length) {
    const none =
      "The labels show no event: no VF, VT, asystole, pause, AF, SVT, slow or fast stretch, bigeminy or trigeminy.";
    list.replaceChildren(make("p", { className: "empty" }, findings ? none : "Loading …"));
    return;
  }
  list.replaceChildren(make("p", { className: "hint" }, "Events follow from the labels. Correct those to change one."));
  /** @type {HTMLElement | undefined} */
  let current;
  for (const finding of findings) {
    const { name, meaning, is_grave, events } = finding;
    const heading = `${name}: ${count(events.length, "event")}`;
    list.append(make("h2", { className: is_grave ? "grave" : "" }, heading, make("small", {}, meaning)));
    const place = name === visited.name ? events.findLastIndex(([start]) => start <= visited.start) : 0;
    const first = Math.max(0, place - (place % ROWS_PER_KIND));
    /** @type {(to: number, text: string) => void} */
    const appendJump = (to, text) => {
      const event = events[to];
      if (event) list.append(button({ onclick: () => goTo(finding, event) }, make("small", {}, text)));
    };
    appendJump(first - 1, `${thousands(first)} earlier …`);
    for (const event of events.slice(first, first + ROWS_PER_KIND)) {
      const row = rowOf(finding, event);
      if (state.selection?.event === name && event[0] === visited.start) current = row;
      list.append(row);
    }
    appendJump(first + ROWS_PER_KIND, `${thousands(events.length - first - ROWS_PER_KIND)} later …`);
  }
  markCurrent(list.querySelectorAll("button"), current);
}

/**
 * @param {Finding} finding
 * @param {Occurrence} event
 */
function rowOf(finding, event) {
  const [start, stop, bpm] = event;
  const extent = `${duration((stop - start) / facts.rate_hz)}${bpm ? ` at ${bpm} bpm` : ""}`;
  return button({ onclick: () => goTo(finding, event) }, make("span", {}, clock(start)), make("span", {}, extent));
}
