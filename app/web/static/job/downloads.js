// A button for each format. A plain link could not send the API key.

import { ServiceError, jobPath, send } from "../api.js";
import { button, byId, fill, make, notify, present, prose } from "../dom.js";
import { messageOf } from "../words.js";

const FORMATS = { json: "JSON", geojson: "GeoJSON", kml: "KML", csv: "CSV", svg: "SVG" };
/** Shown only where they can hold the plan. */
const FIELD_FORMATS = { report: "Report", gpx: "GPX", tak: "TAK", kmz: "Signal KMZ", geotiff: "GeoTIFF", qgc: "QGC" };

/** @type {string | null} */
let offered = null;

/** The drawing's `refusals` say why a format cannot hold this plan. It is null while there is no plan. */
export function offerDownloads(job, drawing) {
  const refusals = drawing?.refusals;
  // A running job asks again with each better plan, which must not take a button from under the pointer.
  const wanted = JSON.stringify([job.id, refusals]);
  if (wanted === offered) return;
  offered = wanted;
  showWarnings("export-warnings", []);
  if (!refusals) return void fill(byId("downloads"));
  const offer = ([format, label]) =>
    button(
      label,
      (event) => (format === "qgc" ? askHowToFly(job, drawing) : downloadAndWarn(job, format, event.target)),
      {
        disabled: format in refusals,
        title: refusals[format]?.replaceAll("`", "") ?? `Download as ${label}`,
      },
    );
  const formats = [...Object.entries(FORMATS), ...Object.entries(FIELD_FORMATS).filter(([name]) => !refusals[name])];
  fill(byId("downloads"), make("span", { className: "hint" }, "Download"), formats.map(offer));
}

/**
 * @param {"export-warnings" | "mission-warnings"} id
 * @param {string[]} warnings
 */
function showWarnings(id, warnings) {
  fill(
    byId(id),
    warnings.map((warning) => make("li", {}, prose(warning))),
  );
}

async function downloadAndWarn(job, format, pressed) {
  showWarnings("export-warnings", await download(job, { format }, pressed));
}

/** The dialog stays open while there are warnings, since most of them are cured in it. */
function askHowToFly(job, { mission_options: options, on_terrain: onTerrain }) {
  const inputs = { height: byId("height"), home: byId("home"), hold: byId("hold"), terrain: byId("follow-ground") };
  const asked = Object.entries(inputs).filter(([name]) => options.includes(name) && !(name === "terrain" && onTerrain));
  for (const input of Object.values(inputs)) {
    present(input.closest("p")).hidden = !asked.some(([, shown]) => shown === input);
  }
  const clear = () => {
    fill(byId("height-error"));
    showWarnings("mission-warnings", []);
  };
  clear();
  byId("height-form").onsubmit = async (event) => {
    if (event.submitter !== byId("download-mission")) return;
    event.preventDefault();
    clear();
    const values = asked.map(([name, box]) => [name, name === "terrain" ? box.checked && "auto" : box.value.trim()]);
    try {
      const query = { format: "qgc", ...Object.fromEntries(values.filter(([, value]) => value)) };
      const warnings = await download(job, query, event.submitter);
      showWarnings("mission-warnings", warnings);
      if (!warnings.length) byId("height-dialog").close();
    } catch (fault) {
      fill(byId("height-error"), prose(fault instanceof ServiceError ? fault.errors[0].detail : messageOf(fault)));
    }
  };
  byId("height-dialog").showModal();
}

/** Resolves to the export's warnings. Until then the button that was `pressed` says that it is at work. */
function download(job, query, pressed) {
  const label = pressed.textContent;
  Object.assign(pressed, { textContent: `Preparing ${label === "Download" ? "it" : label}…`, disabled: true });
  return save(job, query).finally(() => Object.assign(pressed, { textContent: label, disabled: false }));
}

async function save(job, query) {
  notify();
  const reply = await send(jobPath(job.id, `/result?${new URLSearchParams(query)}`));
  const suffix = reply.headers.get("Content-Disposition")?.match(/\.([\w.]+)"$/)?.[1] ?? query.format;
  const href = URL.createObjectURL(await reply.blob());
  make("a", { href, download: `${job.name || `${job.planner}-${job.id.slice(0, 8)}`}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return JSON.parse(reply.headers.get("X-Export-Warnings") ?? "[]");
}
