// What the server answers, and what can be selected. Positions are in samples of the lead that was labelled.

/**
 * @typedef {object} Facts
 * @property {string} name
 * @property {string[]} notes
 * @property {number} rate_hz
 * @property {number} length
 * @property {number | null} clock_s The time of day of the first sample, if it is known.
 * @property {number} longest_window_s
 * @property {{name: string, calibrated: boolean, height_mv: number | null}[]} leads
 * @property {{name: string, meaning: string, colour: string | null}[]} beat_classes
 * @property {{name: string, is_ordinary: boolean, has_beats: boolean, colour: string | null}[]} rhythm_classes
 */

/**
 * @typedef {object} Status
 * @property {number} revision
 * @property {number} decisions How many stand.
 * @property {string | null} undo
 * @property {string | null} redo
 * @property {Record<string, number>} beat_counts
 * @property {number} beats_confirmed
 * @property {number} rhythm_confirmed_s
 * @property {boolean} is_exported Whether the label files hold the last decision.
 * @property {string | null} export_error
 */

/**
 * @typedef {object} Beat
 * @property {number} sample
 * @property {string | null} label A deleted beat has none.
 * @property {boolean} confirmed
 * @property {number} family
 * @property {string | null} model_label An added beat has none.
 * @property {number} confidence The model's, in its own label.
 */

/**
 * @typedef {object} Family
 * @property {number} number
 * @property {string} name
 * @property {number} size
 * @property {string | null} label
 * @property {Record<string, number>} counts
 * @property {number} confirmed
 * @property {string} model_label
 * @property {number} model_confidence
 */

/**
 * @typedef {object} Overview
 * @property {{time_s: number[], lowest: number[], mean: number[], highest: number[]}} rate
 * @property {Record<string, number[]>} beats The count of each class in each column.
 * @property {number[]} confirmed
 * @property {Record<string, [number, number][]>} rhythms
 * @property {Finding[]} findings
 */

/** @typedef {{name: string, duration_s: number, beats: number, beats_confirmed: number}} Listed */
/** @typedef {{start_s: number, step_s: number, microvolts: (number | null)[]}} Trace */
/** @typedef {{start: number, stop: number, label: string, confirmed: boolean, may_be_lost_signal: boolean}} Episode */
/** @typedef {{start: number, stop: number, traces: Trace[], beats: Beat[], rhythms: Episode[]}} Stretch */
/** @typedef {[start: number, stop: number, bpm: number | null]} Occurrence */
/** @typedef {{name: string, meaning: string, is_grave: boolean, events: Occurrence[]}} Finding */
/** @typedef {{traces: Trace[], interval_s: number | null, share_of_usual: number | null}} Shape */
/** @typedef {{beat: Beat, trace: Trace, beside: Beat[]}} Member */

/** @typedef {{type: "beat", sample: number}} BeatTarget */
/** @typedef {{type: "family", number: number}} FamilyTarget */
/** @typedef {{type: "span", start: number, stop: number}} SpanTarget */
/** @typedef {{type: "moment", sample: number}} Moment A place without a beat, where one can be added. */

/**
 * @typedef {object} Selection
 * @property {BeatTarget | FamilyTarget | SpanTarget | Moment} target
 * @property {number} [anchor] The end of a span that stays while the other is moved.
 * @property {string} [event] The kind of event that a span is.
 * @property {() => void} [next] Goes on in the list from which it was picked.
 */

export {};
