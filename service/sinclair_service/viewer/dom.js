/** Finding and making elements. Text only ever enters the page as text. */

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} within
 * @returns {T}
 */
export function find(selector, kind, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page lacks ${selector}`);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {(Node | string)[]} children
 */
export function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/**
 * Covers the stage, so that no earlier picture can pass for the one that was asked for.
 * @param {string} title
 * @param {string} text
 * @param {() => void} [retry]
 */
export function say(title, text = "", retry = undefined) {
  find("#message", HTMLElement).hidden = !title;
  find("#message-title", HTMLElement).textContent = title;
  find("#message-text", HTMLElement).textContent = text;
  const button = find("#retry", HTMLButtonElement);
  button.hidden = !retry;
  button.onclick = retry ?? null;
}

/** @param {unknown} error */
export function explain(error) {
  const text = error instanceof Error ? error.message : String(error);
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
