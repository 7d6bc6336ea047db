// A button for each format. A plain link could not send the API key.

import { jobPath, send } from "../api.js";
import { button, byId, fill, make } from "../dom.js";

const FORMATS = { json: "JSON", geojson: "GeoJSON", kml: "KML", csv: "CSV", svg: "SVG" };

/** `refusals` says why a format cannot hold this plan; null while there is no plan. */
export function offerDownloads(job, refusals) {
  const offer = ([format, label]) =>
    button(label, () => download(job, format), {
      disabled: format in refusals,
      title: refusals[format]?.replaceAll("`", "") ?? `Download as ${label}`,
    });
  const label = make("span", { className: "hint" }, "Download");
  fill(byId("downloads"), refusals && [label, Object.entries(FORMATS).map(offer)]);
}

async function download(job, format) {
  const reply = await send(jobPath(job.id, format === "json" ? "/result" : `/result?format=${format}`));
  const href = URL.createObjectURL(await reply.blob());
  make("a", { href, download: `${job.name || `${job.planner}-${job.id.slice(0, 8)}`}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
