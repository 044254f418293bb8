// The open family, below the signal: its overlay, and a page of its beats, each in its context.

import { get, oneAtATime } from "./api.js";
import { clock } from "./clock.js";
import { button, find, make, markCurrent, menu } from "./dom.js";
import { drawOverlay, familyOf, identityOf, openFamily, shapeOf } from "./families.js";
import { ACCENT, beatColour, begin, fill, fitted, INK, lineOf, write, writeLabel } from "./paint.js";
import { centreOn, pans } from "./paper.js";
import { goToBeat, select } from "./selection.js";
import { facts, state, update, watch } from "./store.js";
import { thousands } from "./words.js";

/** @import { Family, Member } from "./types.js" */

const PER_PAGE = 6;
const OVERLAY_S = /** @type {const} */ ([1.1, 0.9]);
const BEFORE_S = 1.8;
const AFTER_S = 1.6;
const HIGHLIGHT_S = 0.13;
const ORDERS = { spread: "From all over", doubt: "Least sure first" };

const panel = find("div", "members");
const strips = find("div", "members-strips");

/** @type {Member[]} */
let members = [];
/** @type {HTMLElement[]} */
let buttons = [];
let shownIdentity = "";
let first = 0;
let order = 0;
let pansWhenOpened = 0;

const load = oneAtATime(async () => {
  const family = familyOf(state.openFamily);
  panel.hidden = !family || state.tab !== "families";
  if (!family) shownIdentity = "";
  if (!family || panel.hidden) return;
  const isNew = identityOf(family) !== shownIdentity;
  if (isNew) first = 0;
  const query = { family: family.number, lead: state.familyLead, first, count: PER_PAGE };
  // A family that was split meanwhile is no error. The list that follows closes it.
  members = await get("members", { ...query, order: Object.keys(ORDERS)[order] ?? "" }).catch(() => []);
  shownIdentity = identityOf(family);
  // The members come a moment after the family is opened, and the person may have gone elsewhere by then.
  const isStillThere = family.number === state.openFamily && pans === pansWhenOpened;
  if (isNew && isStillThere && members[0] && state.selection?.target.type === "family") {
    centreOn(members[0].beat.sample);
  }
  fillPanel(family);
});

export function showMembers() {
  watch(["openFamily"], () => {
    pansWhenOpened = pans;
  });
  watch(["openFamily", "families", "familyLead", "tab", "width"], load);
  watch(["selection"], markSelected);
  watch(["families"], () => {
    const target = state.selection?.target;
    if (target?.type === "family" && !familyOf(target.number)) select(null);
  });
}

/** @param {1 | -1} step */
export async function stepMember(step) {
  if (panel.hidden) return;
  const selected = selectedPlace();
  let place = selected < 0 ? 0 : selected + step;
  if (!members[place]) {
    if (!(await turnPage(step))) return;
    place = step > 0 ? 0 : members.length - 1;
  }
  const member = members[place];
  if (member) goToBeat(member.beat.sample, () => stepMember(1));
}

/** @param {1 | -1} step */
async function turnPage(step) {
  const wanted = first + step * PER_PAGE;
  if (wanted < 0 || wanted >= (familyOf(state.openFamily)?.size ?? 0)) return false;
  first = wanted;
  await load();
  return true;
}

function selectedPlace() {
  const target = state.selection?.target;
  return members.findIndex(({ beat }) => target?.type === "beat" && beat.sample === target.sample);
}

function markSelected() {
  markCurrent(buttons, buttons[selectedPlace()]);
}

/** @param {Family} family */
function fillPanel(family) {
  find("b", "members-title").textContent = `The beats of family #${family.name}`;
  const last = first + members.length;
  /** @param {number} chosen */
  const reorder = (chosen) => {
    [order, first] = [chosen, 0];
    load();
  };
  find("span", "members-paging").replaceChildren(
    menu("Which beats come first", Object.values(ORDERS), order, reorder),
    button({ onclick: () => turnPage(-1), disabled: first === 0, ariaLabel: "Earlier page" }, "‹"),
    make("span", {}, `${thousands(first + 1)}–${thousands(last)} of ${thousands(family.size)}`),
    button({ onclick: () => turnPage(1), disabled: last >= family.size, ariaLabel: "Next page" }, "›"),
    button({ onclick: () => update({ openFamily: null, selection: null }) }, "Close"),
  );

  const canvases = members.map(() => make("canvas"));
  buttons = members.map(({ beat }, place) => {
    const onclick = () => goToBeat(beat.sample, () => stepMember(1));
    return button({ onclick, ariaLabel: `The beat at ${clock(beat.sample)}` }, canvases[place] ?? "");
  });
  strips.replaceChildren(...buttons);
  for (const [place, canvas] of canvases.entries()) drawMember(canvas, /** @type {Member} */ (members[place]));
  markSelected();

  const overlay = find("canvas", "members-overlay");
  overlay.onclick = () => openFamily(family.number);
  begin(overlay);
  shapeOf(family).then((shape) => {
    if (shape && family.number === state.openFamily) drawOverlay(overlay, family, shape, ...OVERLAY_S);
  });
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Member} member
 */
function drawMember(canvas, { beat, trace, beside }) {
  const { pen, width, height } = begin(canvas);
  /** @param {number} seconds */
  const xOf = (seconds) => ((seconds + BEFORE_S) / (BEFORE_S + AFTER_S)) * width;
  const yOf = fitted([trace], 16, height - 2, facts.leads[state.familyLead]?.height_mv ?? 1);
  fill(pen, ACCENT, 0.1, [xOf(-HIGHLIGHT_S), 0, xOf(HIGHLIGHT_S) - xOf(-HIGHLIGHT_S), height]);
  pen.strokeStyle = INK;
  pen.stroke(lineOf(trace, xOf, yOf));
  for (const { sample, label } of beside) {
    const x = xOf((sample - beat.sample) / facts.rate_hz);
    if (sample !== beat.sample) write(pen, label ?? "", x, 9, { colour: beatColour(label), align: "center" });
  }
  writeLabel(pen, beat, xOf(0), 9);
}
