// Ids in a plan's metrics and tables, as buttons that show the point or the link on the map.

import { button, make } from "../dom.js";
import { readable } from "../words.js";

const NOT_IDS = ["kind", "type", "reason", "item", "margin_unit", "index"];
const MOST_LISTED = 12;

/**
 * Asks the scene for a point, by its `id`, or for a link, by its `ends` with the node first.
 * @param {{id?: string, isNode?: boolean, ends?: string[], kind?: string, period?: number, about?: object}} detail
 */
export const reveal = (detail) => dispatchEvent(new CustomEvent("reveal", { detail }));

export const linkButton = (detail) =>
  button(detail.ends.join(" → "), () => reveal(detail), { className: "link", title: "Show it on the map" });

export class References {
  #ids;

  constructor(map) {
    const features = (map?.layers ?? []).flatMap((layer) => layer.features);
    this.#ids = new Set(features.filter(({ kind }) => kind === "point").map(({ id }) => id));
  }

  /** A value as it is, unless it names things on the map. */
  cell(name, value, period) {
    const isId = (one) => this.#ids.has(one) && !NOT_IDS.includes(name);
    const point = (id) => button(id, () => reveal({ id, period }), { className: "link", title: "Show it on the map" });
    if (isId(value)) return point(value);
    if (!Array.isArray(value) || !value.length || !value.every(isId)) return value;
    if (name === "nodes" && value.length === 2) return linkButton({ ends: value, kind: "trunk", period });
    const more = value.length > MOST_LISTED && ` and ${readable(value.length - MOST_LISTED)} more`;
    return make(
      "span",
      {},
      value.slice(0, MOST_LISTED).map((id, index) => [index > 0 && ", ", point(id)]),
      more,
    );
  }

  /** The columns `node` and `to` are the ends of a link, and become one. */
  inTable({ columns, rows, total }) {
    const [node, to, kind, period] = ["node", "to", "kind", "period"].map((name) => columns.indexOf(name));
    const isLinks = node >= 0 && to >= 0 && rows.every((row) => this.#ids.has(row[node]) && this.#ids.has(row[to]));
    const isKept = (_, column) => !isLinks || (column !== node && column !== to);
    const written = (row) => [
      ...(isLinks ? [linkButton({ ends: [row[node], row[to]], kind: row[kind], period: row[period] })] : []),
      ...row.map((value, column) => this.cell(columns[column], value, row[period])).filter(isKept),
    ];
    return { columns: [...(isLinks ? ["link"] : []), ...columns.filter(isKept)], rows: rows.map(written), total };
  }
}
