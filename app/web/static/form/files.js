// Getting a file from the user.

import { make } from "../dom.js";

/** Never settles if the user closes the chooser. */
export function chooseFile() {
  return new Promise((resolve) => {
    const input = make("input", { type: "file", onchange: () => resolve(input.files?.[0]) });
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

/** The innermost element that accepts drops takes the first file, or all of `several` in turn. */
export function acceptDrops(element, take, { several = false } = {}) {
  const claim = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return false;
    event.preventDefault();
    event.stopPropagation();
    element.classList.toggle("dropping", event.type === "dragover");
    return true;
  };
  element.ondragover = element.ondragleave = claim;
  element.ondrop = async (event) => {
    if (!claim(event)) return;
    for (const file of [...event.dataTransfer.files].slice(0, several ? Infinity : 1)) await take(file);
  };
}
