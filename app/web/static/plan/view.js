// Shows a plan in the service's `drawing` format: its map, chart and table, as far as it has them.

import { byId, fill, make } from "../dom.js";
import { References } from "../job/references.js";
import { colouredByMargin } from "../links/margins.js";
import { table } from "../table.js";
import { showChart } from "./chart.js";
import { Frame } from "./frame.js";
import { MissionView } from "./mission.js";
import { areaLayers } from "./preview.js";

export class PlanView {
  #map;
  #mission;
  #areas = [];

  constructor(map) {
    this.#map = map;
    this.#mission = new MissionView(map);
  }

  /** Another problem: forget the period, the hidden layers and, unless told to `keepView`, the zoom. */
  reset(drawing, { areas = [], keepView = false } = {}) {
    this.#areas = areas;
    if (!keepView) this.#map.forget();
    this.update(drawing ?? {}, { keepView });
  }

  /** Another plan for the same problem. One that does not draw the problem's areas is given them. */
  update({ map, times, timeline, chart, table: rows, tables = [] }, how) {
    const titled = rows ? [{ title: "Plan", ...rows }, ...tables] : tables;
    byId("map-card").hidden = !map;
    byId("chart").hidden = !chart?.bars.length;
    byId("table").hidden = !titled.length;
    if (map) {
      const areas = map.layers.some(({ role }) => role === "area") ? [] : areaLayers(this.#areas, new Frame(map));
      // A vehicle's true path is drawn, so it needs no trail of straight steps.
      const layers = map.layers.map((layer) =>
        timeline ? { ...layer, style: { ...layer.style, trail: false } } : layer,
      );
      this.#map.show({ ...map, timeline, layers: [...areas, ...colouredByMargin(layers)] }, times, how);
    } else this.#map.clear();
    this.#mission.show(map && timeline, times);
    if (chart?.bars.length) showChart(byId("chart"), chart);
    const references = new References(map);
    const parts = titled.flatMap((one) => [
      make("h2", {}, one.title),
      table(references.inTable(one), "The CSV file has them all."),
    ]);
    fill(byId("table"), parts);
  }
}
