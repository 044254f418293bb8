// Making and finding elements. Text is only ever added as text, so a name can never become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {...(Node | string)} children
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} [id]
 */
export function find(tag, id) {
  const element = document.querySelector(id ? `${tag}#${id}` : tag);
  if (!element) throw new Error(`The page lacks ${tag}#${id}.`);
  return /** @type {HTMLElementTagNameMap[Tag]} */ (element);
}

/**
 * @param {Partial<HTMLButtonElement>} properties
 * @param {...(Node | string)} children
 */
export function button(properties, ...children) {
  // A click leaves the focus alone, or the next Enter would press the button again and not confirm.
  return make("button", { type: "button", onmousedown: (event) => event.preventDefault(), ...properties }, ...children);
}

/**
 * Makes a button that decides. The second click of a double-click would decide on what comes next, unseen.
 * @param {() => unknown} decide
 * @param {Partial<HTMLButtonElement>} properties
 * @param {...(Node | string)} children
 */
export function decidingButton(decide, properties, ...children) {
  return button({ ...properties, onclick: (event) => event.detail > 1 || decide() }, ...children);
}

/**
 * @param {string} name What a screen reader calls it.
 * @param {string[]} choices
 * @param {number} chosen
 * @param {(chosen: number) => void} choose
 */
export function menu(name, choices, chosen, choose) {
  const options = choices.map((choice, place) => make("option", { selected: place === chosen }, choice));
  const select = make("select", { ariaLabel: name, title: name }, ...options);
  select.onchange = () => {
    select.blur();
    choose(select.selectedIndex);
  };
  return select;
}

/**
 * @template {HTMLElement} Element
 * @param {Element} element
 * @param {string} colour
 */
export function coloured(element, colour) {
  element.style.setProperty("--colour", colour);
  return element;
}

/**
 * Marks one of a list's rows as the current one, and scrolls to it if it was not already.
 * @param {Iterable<HTMLElement>} rows
 * @param {HTMLElement | undefined} current
 */
export function markCurrent(rows, current) {
  if (current && current.ariaCurrent !== "true") current.scrollIntoView({ block: "nearest" });
  for (const row of rows) row.ariaCurrent = String(row === current);
}
