// Building the page. Text only ever enters it as text nodes.

/** @import { ElementsById } from "./ids.js" */

/**
 * For what the page's own code has put in place: its absence is a bug, and is reported as one.
 * @template T
 * @param {T} value
 * @returns {NonNullable<T>}
 */
export function present(value) {
  if (value == null) throw new TypeError("A part of the page is missing. Reload it.");
  return value;
}

/**
 * @template {keyof ElementsById} Id
 * @param {Id} id
 */
export const byId = (id) => /** @type {ElementsById[Id]} */ (present(document.getElementById(id)));

/**
 * The first element under `root` that matches. There must be one.
 * @param {Element} root
 * @param {string} selector
 */
export const inside = (root, selector) => /** @type {HTMLElement} */ (present(root.querySelector(selector)));

/** @param {Event} event */
export const targetOf = (event) => /** @type {HTMLElement} */ (event.target);

/**
 * An element. `properties` are assigned, save those with a hyphen, which are attributes.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]> & {[attribute: `${string}-${string}`]: unknown}} properties
 * @param {unknown[]} children
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, String(value));
    else element[name] = value;
  }
  return fill(element, children);
}

/**
 * An SVG element, with attributes.
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} attributes
 * @param {unknown[]} children
 */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return fill(element, children);
}

/**
 * Replaces the children. Lists are flattened; null and false are left out.
 * @template {Element} E
 * @param {E} element
 * @param {any[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) element.append(child);
  }
  return element;
}

/**
 * @param {unknown} label
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {Parameters<typeof make<"button">>[1]} [properties]
 */
export const button = (label, onclick, properties) => make("button", { type: "button", onclick, ...properties }, label);

/** The API's sentences, with `names` in backticks set as code. */
export const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? make("code", {}, part) : part));

/** A disclosure whose content is built when it first opens. */
export function folded(summary, build) {
  const details = make("details", {}, make("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
}

/**
 * A canvas's context, cleared, measured in CSS pixels and sharp on dense screens.
 * @param {HTMLCanvasElement} canvas
 */
export function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = present(canvas.getContext("2d"));
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** Runs `work` before the next paint, once however often it is asked for, with the latest arguments. */
export function oncePerFrame(work) {
  /** @type {unknown[] | null} */
  let waiting = null;
  return (...latest) => {
    if (!waiting) {
      requestAnimationFrame(() => {
        const given = present(waiting);
        waiting = null;
        work(...given);
      });
    }
    waiting = latest;
  };
}

/** Asks whatever holds unfinished work, such as a half-typed field or an open polygon, to put it in the request. */
export const commitEdits = () => dispatchEvent(new Event("commit"));

/** Says what went wrong, above the plan; with no argument, clears it. */
export function notify(message = "") {
  fill(byId("notice"), prose(message)).hidden = !message;
}
