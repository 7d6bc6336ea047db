// The API key, and the dialog that asks for it.

import { byId } from "./dom.js";

const STORED_AS = "commplan.key";
/** @type {Promise<boolean> | null} */
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS) ?? "";

/** Resolves to whether a key was given. Calls that overlap share one dialog. */
export function askForKey({ refused }) {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    const refusal = currentKey() ? "The service refused this key." : "This service needs an API key.";
    byId("key-reason").textContent = refused ? refusal : "Needed only if the service was started with keys.";
    byId("key").value = currentKey();
    dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "use";
      if (given) sessionStorage.setItem(STORED_AS, byId("key").value.trim());
      asking = null;
      resolve(given);
    };
    dialog.showModal();
    byId("key").select();
  });
  return asking;
}
