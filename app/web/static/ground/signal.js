// A plan's predicted signal as a layer, fetched for each period when it is first shown.

import { getJson, jobPath } from "../api.js";
import { byId, fill, present } from "../dom.js";
import { bandOf } from "../links/margins.js";
import { Raster } from "./raster.js";

const channels = (colour) => colour && [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
const MOST_KEPT = 60;
let offer = new AbortController();

/** With no job, takes the layer and its box away. */
export function offerSignal(map, job) {
  offer.abort();
  offer = new AbortController();
  const { signal } = offer;
  const [box, label] = [byId("show-signal"), present(byId("show-signal").parentElement)];
  const say = (text) => fill(present(label.lastElementChild), `Predicted signal${text}`);
  /** By period, the latest last. */
  const layers = new Map();
  let isFetching = false;
  /** @type {number | null} */
  let shown = null;
  [box.checked, label.hidden] = [false, !job];
  byId("signal-notes").hidden = true;
  map.ground.useSignal(null);
  say("");
  if (!job) return;

  async function fetchLayer(period) {
    const margins = await getJson(
      jobPath(job.id, map.moment.periods > 1 ? `/signal?period=${period}` : "/signal"),
      signal,
    );
    signal.throwIfAborted();
    const notes = [...margins.notes, "Ground with no colour has no link, or is outside the grid."].join(" ");
    layers.set(period, { raster: new Raster(margins, (margin) => channels(bandOf(margin)?.colour)), notes });
    if (layers.size > MOST_KEPT) layers.delete(layers.keys().next().value);
  }

  function show(period) {
    if (period === shown) return;
    shown = period;
    map.ground.useSignal(layers.get(period)?.raster ?? null);
    fill(byId("signal-notes"), layers.get(period)?.notes).hidden = period === null;
    map.repaint();
  }

  /** One request at a time. Until the period's own has come, the box says whose is shown. */
  async function follow() {
    const { period } = map.moment;
    if (!box.checked || layers.has(period)) {
      say("");
      return show(box.checked ? period : null);
    }
    say(shown === null ? " (working…)" : ` (of period ${shown + 1}; working…)`);
    if (isFetching) return;
    isFetching = true;
    try {
      await fetchLayer(period);
      if (box.checked && !layers.has(map.moment.period)) show(period);
    } catch (fault) {
      if (!signal.aborted) box.checked = false;
      throw fault;
    } finally {
      isFetching = false;
      if (!signal.aborted) follow();
    }
  }

  box.onchange = follow;
  addEventListener("moment", () => box.checked && follow(), { signal });
}
