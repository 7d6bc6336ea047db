// What two requests ask differently: settings first, and each list of points in a few words.

import { POSITION, fieldsOf, rowsOf } from "../edit/points.js";
import { isObject } from "../form/draft.js";
import { placesOf } from "../plan/preview.js";
import { count, labelOf, readable, toldApart } from "../words.js";

const MOST_NAMED = 3;

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const own = (object, name) => (object && Object.hasOwn(object, name) ? object[name] : undefined);
const isPoints = (value) => placesOf(value).some(({ at, moving }) => at || moving) && !isMatrix(value);
const isMatrix = (value) => Array.isArray(value?.[0]) && value[0].length > 3;
const isShape = (value) => isObject(value) && typeof value.type === "string";

/** Rows of a field's path and its two values. */
export function differences({ name: _one, ...one }, { name: _other, ...other }) {
  const rows = between(one, other, []).sort((a, b) => Number(a.isBulk) - Number(b.isBulk));
  return rows.map(({ path, cells }) => [path.join(".").replace(/^problem\./, ""), ...cells]);
}

/** @returns {{path: string[], cells: unknown[], isBulk: boolean}[]} */
function between(one, other, path) {
  if (same(one, other)) return [];
  const bulk = (cells) => [{ path, cells, isBulk: true }];
  if (path.length === 2 && [one, other].some(isPoints)) return bulk(pointChanges(one, other));
  if (path[0] === "initial_plan" || [one, other].some(isShape)) {
    return bulk([one ? "Given" : "–", other ? (one ? "Another" : "Given") : "–"]);
  }
  const [left, right] = [one, other].map(byId);
  if ([left, right].every((side) => side == null || isObject(side))) {
    const names = Object.keys({ ...left, ...right });
    return names.flatMap((name) => between(own(left, name), own(right, name), [...path, name]));
  }
  if (![one, other].some((side) => Array.isArray(side) && side.length > MOST_NAMED)) {
    return [{ path, cells: toldApart(one, other), isBulk: false }];
  }
  const differing = (one ?? []).filter?.((item, row) => !same(item, other?.[row])).length;
  const size = (side) => (Array.isArray(side) ? count(side.length, "item") : readable(side));
  return bulk([size(one) + (other?.length === one?.length ? `, ${differing} changed` : ""), size(other)]);
}

/** A list of things with ids, such as vehicles, as an object. */
function byId(value) {
  const hasIds = Array.isArray(value) && value.length && value.every((item) => item?.id != null);
  return hasIds ? Object.fromEntries(value.map((item) => [item.id, item])) : value;
}

/** Points are matched by id, or else by row. */
function pointChanges(one, other) {
  const named = (points) =>
    new Map(
      rowsOf(points)
        .map(fieldsOf)
        .map((point, row) => [`${point.id ?? `row ${row + 1}`}`, point]),
    );
  const [mine, theirs] = [named(one), named(other)];
  const changes = [...mine].flatMap(([id, point]) => {
    if (!theirs.has(id)) return [["Only here", id]];
    const fields = Object.keys({ ...point, ...theirs.get(id) }).filter(
      (name) => !same(point[name], theirs.get(id)[name]),
    );
    const kinds = new Set(fields.map((name) => (POSITION.includes(name) ? "Moved" : `${labelOf(name)} differs`)));
    return [...kinds].map((kind) => [kind, id]);
  });
  const missing = [...theirs.keys()].filter((id) => !mine.has(id)).map((id) => ["Only here", id]);
  return [summary(mine.size, changes), summary(theirs.size, missing)];
}

function summary(size, changes) {
  const kinds = [...Map.groupBy(changes, ([kind]) => kind)].map(([kind, found]) => {
    const more = found.length > MOST_NAMED ? ` and ${readable(found.length - MOST_NAMED)} more` : "";
    return `${kind}: ${found
      .slice(0, MOST_NAMED)
      .map(([, id]) => id)
      .join(", ")}${more}.`;
  });
  return [`${count(size, "point")}.`, ...kinds].join(" ");
}
