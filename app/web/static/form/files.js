// Getting a file from the user.

import { ServiceError } from "../api.js";
import { make } from "../dom.js";

/**
 * Never settles if the user closes the chooser.
 * @returns {Promise<File[]>}
 */
export function chooseFiles() {
  return new Promise((resolve) => {
    const input = make("input", { type: "file", multiple: true, onchange: () => resolve([...(input.files ?? [])]) });
    input.click();
  });
}

/**
 * Enter in an input under `element` would solve. There it ends the edit instead, so that the file is read again.
 * @param {HTMLElement} element
 */
export function commitOnEnter(element) {
  element.onkeydown = (event) => {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    event.target.blur();
  };
}

/** The innermost element that accepts drops takes the files. */
export function acceptDrops(element, take) {
  const claim = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return false;
    event.preventDefault();
    event.stopPropagation();
    element.classList.toggle("dropping", event.type === "dragover");
    return true;
  };
  element.ondragover = element.ondragleave = claim;
  element.ondrop = (event) => claim(event) && take([...event.dataTransfer.files]);
}

/** The service's answers for the files that it can read, and its errors for the others. Among several, each is named. */
export async function readEach(files, read) {
  const [found, errors] = [/** @type {any[]} */ ([]), /** @type {{pointer: string, detail: string}[]} */ ([])];
  for (const file of files) {
    const named = (text) => (files.length > 1 ? `${file.name}: ${text}` : text);
    try {
      const answer = await read(file);
      found.push({ ...answer, warnings: answer.warnings.map(named) });
    } catch (fault) {
      if (!(fault instanceof ServiceError)) throw fault;
      errors.push(...fault.errors.map(({ pointer, detail }) => ({ pointer, detail: named(detail) })));
    }
  }
  return { found, errors };
}
