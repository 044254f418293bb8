// The two bars above the signal: what is selected and what can be decided on it, and the paper's controls.

import { clock, sampleAt } from "./clock.js";
import { confirm, relabel, remove, setRhythm, split } from "./decisions.js";
import { button, coloured, decidingButton, find, make } from "./dom.js";
import { familyOf, openFamily } from "./families.js";
import { keyOfBeatClass, keyOfRhythm } from "./keys.js";
import { sayFailed } from "./messages.js";
import { badge, beatColour, rhythmColour } from "./paint.js";
import { amplify, nextGain, nextSpeed, panBy, panTo, zoom } from "./paper.js";
import { selectView, showsBeatsOf } from "./selection.js";
import { facts, state, update, watch } from "./store.js";
import { count, duration, percent } from "./words.js";

/** @import { Selection } from "./types.js" */

let shownActions = "";

export function showToolbar() {
  watch(["selection", "stretch", "families", "start", "speed", "width"], () => {
    find("span", "selected").replaceChildren(...describe(state.selection));
    fillActions();
  });
  showPaperControls();
}

/** @param {number} sample */
function beatAt(sample) {
  return state.stretch?.beats.find((beat) => beat.sample === sample);
}

/**
 * @param {Selection | null} selection
 * @returns {(Node | string)[]}
 */
function describe(selection) {
  /** @param {string} text */
  const bold = (text) => make("b", {}, text);
  const target = selection?.target;
  if (!target) return [bold("Nothing is selected.")];
  if (target.type === "moment") return [bold("No beat"), ` at ${clock(target.sample, 2)}`];
  if (target.type === "span") {
    const extent = `${duration((target.stop - target.start) / facts.rate_hz)} from ${clock(target.start, 1)}`;
    return [bold(selection.event ? `Event: ${selection.event}` : "Span"), `, ${extent}`];
  }
  if (target.type === "family") {
    const family = familyOf(target.number);
    if (!family) return [];
    const ofModel = `The model says ${family.model_label}, ${percent(family.model_confidence, 1)} sure.`;
    const title = bold(` Family #${family.name}, ${count(family.size, "beat")}. `);
    return [badge(family.label, family.confirmed === family.size), title, ofModel];
  }
  const beat = beatAt(target.sample);
  const title = bold(` One beat at ${clock(target.sample, 1)}. `);
  if (!beat) return [title];
  const ofModel = `The model says ${beat.model_label}, ${percent(beat.confidence, 1)} sure.`;
  return [badge(beat.label, beat.confirmed), title, beat.model_label ? ofModel : "It was added."];
}

function fillActions() {
  const target = state.selection?.target;
  const family = target?.type === "beat" ? familyOf(beatAt(target.sample)?.family ?? null) : undefined;
  const confirmsBeats = target?.type !== "span" || showsBeatsOf(target);
  // A button that is replaced between press and release would lose its click.
  const wanted = [target?.type, family?.number, family?.name, confirmsBeats].join();
  if (wanted === shownActions) return;
  shownActions = wanted;

  /** @type {(text: string, key: string, onclick: () => void, className?: string) => HTMLElement} */
  const action = (text, key, onclick, className = "") =>
    decidingButton(onclick, { className }, text, make("kbd", {}, key));
  /** @param {string} text */
  const hint = (text) => make("span", { className: "hint" }, text);
  const confirming = action(confirmsBeats ? "Confirm" : "Confirm rhythm", "Enter", confirm, "primary");
  const parts = [];
  if (!target) {
    parts.push(action("Select all in view", "W", selectView));
    parts.push(hint("Or click on a beat or a family. To select a span, drag along the rhythm band."));
  } else if (target.type === "moment") {
    parts.push("Add a beat as", labelButtons(), hint("Or Shift-click elsewhere to select the span up to there."));
  } else if (target.type === "span") {
    const deleting = decidingButton(remove, { title: "Say that these are no beats (Del)" }, "Delete beats");
    parts.push(confirming, "Beats", labelButtons(deleting), "Rhythm", rhythmButtons());
  } else {
    const isFamily = target.type === "family";
    parts.push(confirming, isFamily ? "or label all" : "or label it", labelButtons());
    parts.push(action(isFamily ? "Delete all" : "Delete", "Del", remove));
    if (isFamily) parts.push(action("Split", "X", split), hint("Split a family whose beats differ."));
    if (family) parts.push(action(`Select its family, #${family.name}`, "B", () => openFamily(family.number)));
  }
  find("div", "actions").replaceChildren(...parts);
}

/** @param {...HTMLElement} more */
function labelButtons(...more) {
  const buttons = facts.beat_classes.map(({ name, meaning }) => {
    const properties = { className: "label", title: `${meaning} (${keyOfBeatClass(name)})` };
    return coloured(
      decidingButton(() => relabel(name), properties, name),
      beatColour(name),
    );
  });
  return make("span", { className: "buttons" }, ...buttons, ...more);
}

function rhythmButtons() {
  const buttons = facts.rhythm_classes.map(({ name }) => {
    const properties = { className: "rhythm", title: `Set this rhythm (${keyOfRhythm(name)})` };
    return coloured(
      decidingButton(() => setRhythm(name), properties, name),
      rhythmColour(name),
    );
  });
  return make("span", { className: "buttons" }, ...buttons);
}

function showPaperControls() {
  /** @type {(text: string, title: string, onclick: () => void) => HTMLButtonElement} */
  const control = (text, title, onclick) => button({ title, ariaLabel: title, onclick }, text);
  const time = make("input", { id: "time", title: "The time at the left edge. Type one to go there (T)" });
  time.onchange = () => {
    const sample = sampleAt(time.value);
    if (sample === null) sayFailed(`Give a time from ${clock(0)} to ${clock(facts.length - 1)}.`);
    else panTo(sample);
    time.blur();
  };
  time.onblur = () => {
    time.value = clock(state.start);
  };
  const [speed, gain] = [make("output"), make("output")];
  const [slower, faster] = [control("−", "Zoom out (-)", () => zoom(-1)), control("+", "Zoom in (+)", () => zoom(1))];
  const lower = control("−", "Less gain (Shift+G)", () => amplify(-1));
  const higher = control("+", "More gain (G)", () => amplify(1));
  const level = control("Level", "Take out the baseline's wander", () => update({ level: !state.level }));
  const [back, on] = [control("‹", "Back (Page Up)", () => panBy(-1)), control("›", "On (Page Down)", () => panBy(1))];
  const groups = [[back, time, on], [slower, speed, faster], [lower, gain, higher], [level]];
  find("span", "paper").append(...groups.map((group) => make("span", { className: "buttons" }, ...group)));

  watch(["start", "speed", "gain", "level", "width"], () => {
    if (document.activeElement !== time) time.value = clock(state.start);
    speed.value = `${state.speed} mm/s`;
    gain.value = `${state.gain} mm/mV`;
    [slower.disabled, faster.disabled] = [!nextSpeed(-1), !nextSpeed(1)];
    [lower.disabled, higher.disabled] = [!nextGain(-1), !nextGain(1)];
    level.ariaPressed = String(state.level);
  });
}
