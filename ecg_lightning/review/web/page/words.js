// Writing numbers for people.

/** @param {number} value */
export function thousands(value) {
  return value.toLocaleString("en-US");
}

/**
 * @param {number} amount
 * @param {string} thing In the singular.
 */
export function count(amount, thing) {
  return `${thousands(amount)} ${thing}${amount === 1 ? "" : "s"}`;
}

/**
 * Rounds down, so that 100% means all.
 * @param {number} part
 * @param {number} whole
 */
export function percent(part, whole) {
  const share = whole ? (100 * part) / whole : 0;
  return share > 0 && share < 1 ? "<1%" : `${Math.floor(share + 1e-9)}%`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 59.95) return `${Number(seconds.toFixed(1))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`.replace(/ 0 s$/, "");
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`.replace(/ 0 min$/, "");
}
