// The API key, and the dialog that asks for it.

import { byId, commitEdits } from "./dom.js";

const STORED_AS = "commplan.key";
/** @type {Promise<boolean> | null} */
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS) ?? "";

/** Tells keys apart in storage without holding them. */
const shelfOf = (key) =>
  `shelved.${[...key].reduce((hash, letter) => (hash * 131 + letter.charCodeAt(0)) % 2 ** 45, 0)}`;

/** Each key has its own drafts. A key that only follows a refused one is the same user's, who carries on. */
function useKey(key, refused) {
  const before = currentKey();
  const shelved = sessionStorage.getItem(shelfOf(key));
  if (key === before || (!shelved && (refused || !before))) return sessionStorage.setItem(STORED_AS, key);
  commitEdits();
  const own = Object.entries(sessionStorage).filter(([name]) => name.startsWith("commplan.") && name !== STORED_AS);
  for (const [name] of own) sessionStorage.removeItem(name);
  sessionStorage.removeItem(shelfOf(key));
  sessionStorage.setItem(STORED_AS, key);
  for (const [name, value] of JSON.parse(shelved ?? "[]")) sessionStorage.setItem(name, value);
  try {
    sessionStorage.setItem(shelfOf(before), JSON.stringify(own));
  } finally {
    history.replaceState(null, "", location.pathname);
    location.reload();
  }
}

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
      if (given) useKey(byId("key").value.trim(), refused);
      asking = null;
      resolve(given);
    };
    dialog.showModal();
    byId("key").select();
  });
  return asking;
}
