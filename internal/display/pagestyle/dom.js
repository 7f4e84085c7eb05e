// DOM helpers. They insert strings as text, never as markup.

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
export function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * Leaves what has not changed alone, so that a selection lasts and a screen
 * reader does not repeat itself.
 * @param {string} id
 * @param {...(Node | string)} content
 */
export function fill(id, ...content) {
  const place = byId(id);
  const fresh = /** @type {HTMLElement} */ (place.cloneNode());
  fresh.append(...content);
  if (!fresh.isEqualNode(place)) place.replaceChildren(...fresh.childNodes);
}

/**
 * @param {"good" | "warn" | "bad" | "idle"} tone
 * @param {string} title
 * @param {string[]} lines
 */
export function banner(tone, title, lines) {
  const list = lines.length > 0 ? make("ul", {}, ...lines.map((line) => make("li", {}, line))) : "";
  return make("div", { class: `banner ${tone}` }, make("h2", {}, title), list);
}
