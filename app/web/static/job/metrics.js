// A result's metrics, explained by their schema.

import { byId, fill, folded, make, prose } from "../dom.js";
import { isObject } from "../form/draft.js";
import { table } from "../table.js";
import { labelOf, number, readable } from "../words.js";
import { References, linkButton } from "./references.js";

const MOST_ROWS = 200;

export function showMetrics(metrics, planner, schemas, map) {
  const references = new References(map);

  /** An object's plain values as figures, and each of its lists and objects folded below them. */
  function parts(object, schema, first = []) {
    const entries = Object.entries(object)
      .filter(([, value]) => value !== null)
      .map(([name, value]) => ({ name, value, schema: schemas.field(schema, name) }));
    const isList = ({ value }) => typeof value === "object" && !isPair(value);
    const figures = entries
      .filter((entry) => !isList(entry))
      .map(({ name, value, schema }) => figure(labelOf(name), references.cell(name, value), schema.description));
    return [make("dl", {}, first, figures), entries.filter(isList).map(list)];
  }

  function list({ name, value, schema }) {
    const title = labelOf(name) + (Array.isArray(value) ? ` (${number(value.length)})` : "");
    const content = () =>
      schema.properties
        ? parts(value, schema)
        : table(references.inTable(tabulated(name, value)), "The JSON file has them all.");
    const fold = folded(title, () =>
      make("div", {}, make("p", { className: "hint" }, prose(schema.description)), content()),
    );
    // Links that are in doubt or fail are too important to fold away.
    fold.open = Boolean(value.failing_count || value.links_failing || (value[0]?.to && value[0].node));
    return fold;
  }

  const content = parts(metrics, schemas.metrics(planner), weakestLink(map));
  fill(byId("metrics"), make("h2", {}, "Metrics"), content).hidden = false;
}

const isPair = (value) => Array.isArray(value) && value.length === 2 && value.every((one) => typeof one === "string");

function figure(label, value, about) {
  const hint = make("dd", { className: "hint" }, prose(about));
  return make("div", {}, make("dt", {}, label), make("dd", {}, value instanceof Node ? value : readable(value)), hint);
}

/** Among the links in use that state a margin, in any period. A dashed one is spare. */
function weakestLink(map) {
  /** @type {import("../types.js").Fields | null} */
  let weakest = null;
  for (const { role, features } of (map?.layers ?? []).filter(({ style }) => !style.dashed)) {
    for (const feature of features.filter(({ ends }) => ends)) {
      const valuesOf = (name) => feature.changing?.[name] ?? [feature.details?.[name]];
      const name = valuesOf("margin_db")[0] === undefined ? "margin" : "margin_db";
      for (const [frame, margin] of valuesOf(name).entries()) {
        if (!Number.isFinite(margin) || (weakest && margin >= weakest.margin)) continue;
        weakest = { feature, role, frame, margin, name, chance: valuesOf("probability")[frame] };
      }
    }
  }
  if (!weakest) return [];
  const { feature, role, frame, margin, name, chance } = weakest;
  const kind = role === "trunk" ? "trunk" : feature.to_sensor ? "peer" : "access";
  const link = linkButton({
    ends: feature.ends.toReversed(),
    kind,
    period: feature.changes?.[frame] ?? feature.periods?.[0],
  });
  const spare = `It has ${number(margin, 3)} ${name === "margin" ? "of its range" : "dB"} to spare`;
  return [
    figure(
      "Weakest link",
      link,
      `${spare}${chance ? `, and works with a chance of ${Math.round(100 * chance)}%` : ""}.`,
    ),
  ];
}

function tabulated(name, value) {
  const total = Object.keys(value).length;
  if (!Array.isArray(value))
    return { columns: ["name", "value"], rows: Object.entries(value).slice(0, MOST_ROWS), total };
  const shown = value.slice(0, MOST_ROWS);
  if (!shown.every(isObject)) return { columns: ["index", name], rows: [...shown.entries()], total };
  const columns = [...new Set(shown.flatMap(Object.keys))];
  const rows = shown.map((row) => columns.map((column) => row[column]));
  if (typeof rows[0]?.[0] !== "number") return { columns, rows, total };
  return { columns: ["index", ...columns], rows: rows.map((row, index) => [index, ...row]), total };
}
