// A plan's predicted signal as a layer, fetched when it is first asked for.

import { getJson, jobPath } from "../api.js";
import { byId, fill, present } from "../dom.js";
import { bandOf } from "../links/margins.js";
import { Raster } from "./raster.js";

const channels = (colour) => colour && [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
let offer = new AbortController();

/** With no job, takes the layer and its box away. */
export function offerSignal(map, job) {
  offer.abort();
  offer = new AbortController();
  const { signal } = offer;
  const [box, label] = [byId("show-signal"), present(byId("show-signal").parentElement)];
  const say = (text) => fill(present(label.lastElementChild), `Predicted signal${text}`);
  /** @type {Raster | null} */
  let raster = null;
  [box.checked, box.disabled, label.hidden] = [false, false, !job];
  byId("signal-notes").hidden = true;
  map.ground.useSignal(null);
  say("");

  async function fetchRaster() {
    box.disabled = true;
    say(" (working…)");
    try {
      const margins = await getJson(jobPath(job.id, "/signal"), signal);
      signal.throwIfAborted();
      fill(byId("signal-notes"), [...margins.notes, "Clear ground has no link, or is outside the grid."].join(" "));
      raster = new Raster(margins, (margin) => channels(bandOf(margin)?.colour));
    } finally {
      if (!signal.aborted) [box.disabled, box.checked] = [false, raster !== null];
      if (!signal.aborted) say("");
    }
  }

  box.onchange = async () => {
    if (!raster) await fetchRaster();
    map.ground.useSignal(box.checked ? raster : null);
    byId("signal-notes").hidden = !box.checked;
    map.repaint();
  };
}
