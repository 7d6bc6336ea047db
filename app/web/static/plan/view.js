// Shows a plan in the service's `drawing` format: its map, chart and table, as far as it has them.

import { byId, fill, make } from "../dom.js";
import { colouredByMargin } from "../links/margins.js";
import { table } from "../table.js";
import { showChart } from "./chart.js";
import { Frame } from "./frame.js";
import { areaLayers } from "./preview.js";

export class PlanView {
  #map;
  #areas = [];

  constructor(map) {
    this.#map = map;
  }

  /** Another problem: forget the period, the hidden layers and, unless told to `keepView`, the zoom. */
  reset(drawing, { areas = [], keepView = false } = {}) {
    this.#areas = areas;
    if (!keepView) this.#map.forget();
    this.update(drawing ?? {}, { keepView });
  }

  /** Another plan for the same problem. One that does not draw the problem's areas is given them. */
  update({ map, times, chart, table: rows, tables = [] }, how) {
    const titled = rows ? [{ title: "Plan", ...rows }, ...tables] : tables;
    byId("map-card").hidden = !map;
    byId("chart").hidden = !chart?.bars.length;
    byId("table").hidden = !titled.length;
    if (map) {
      const areas = map.layers.some(({ role }) => role === "area") ? [] : areaLayers(this.#areas, new Frame(map));
      this.#map.show({ ...map, layers: [...areas, ...colouredByMargin(map.layers)] }, times, how);
    } else this.#map.clear();
    if (chart?.bars.length) showChart(byId("chart"), chart);
    const parts = titled.flatMap((one) => [make("h2", {}, one.title), table(one, "The CSV file has them all.")]);
    fill(byId("table"), parts);
  }
}
