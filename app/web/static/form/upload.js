// A field whose files the service reads, with any options that the user sets.

import { send } from "../api.js";
import { fill, make, prose } from "../dom.js";
import { POSITION } from "../edit/points.js";
import { count } from "../words.js";
import { Draft } from "./draft.js";
import { clearErrors, showErrors } from "./errors.js";
import { commitOnEnter, readEach } from "./files.js";
import { bulkField } from "./json.js";
import { scalarField } from "./scalars.js";

/**
 * `route` reads a file, and its answer has the field's value under `member`. `split` gives the parts of a value, such
 * as its points, and `join` makes a value of parts. `onRead` is given each whole answer.
 */
export function uploadField(field, { planner, draft, schemas, onNewPoints }, how) {
  const { route, member, describe, split, join, onRead } = how;
  const settings = new Draft();
  const takes = (option) => schemas.fileOptions(route).some(({ name }) => name === option);
  const fills = takes("fills") && { fills: [planner.name, ...field.path.slice(1)].join(".") };
  const [errors, warnings] = [make("div", { className: "errors" }), make("ul", { className: "warnings" })];
  const options = make("details", { className: "file-options" });
  const extras = make("div", { hidden: true }, errors, warnings, options);
  const { element, store } = bulkField(field, draft, { describe, read, onChange, extras });
  /** @type {File[]} */
  let files = [];
  /** @type {unknown[] | null} What they held when they were last read. */
  let lastRead = null;
  /** @type {AbortController | null} */
  let reading = null;

  function onChange() {
    if (draft.get(field.path) === undefined && !reading) extras.hidden = true;
    onNewPoints();
  }

  function read(chosen) {
    [files, lastRead, settings.body] = [chosen, null, {}];
    const fields = schemas
      .fileOptions(route)
      .filter(({ name }) => name !== "fills")
      .map((option) => scalarField({ ...option, path: [option.name] }, settings));
    fill(options, make("summary", {}, `How to read ${files.map(({ name }) => name).join(", ")}`), fields).open = false;
    extras.hidden = false;
    for (let fold = element.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null)
      fold.open = true;
    element.scrollIntoView({ block: "nearest" });
    return upload();
  }

  /** Returns what to tell the user. */
  function take(values) {
    const parts = values.flatMap(split);
    const { merged, edits } = withEdits(parts, lastRead, split(draft.get(field.path)));
    lastRead = parts;
    store(values.length === 1 && !edits ? values[0] : join(merged));
    return edits ? [`The changes that you made by hand were kept: ${count(edits, "change")}.`] : [];
  }

  async function upload() {
    reading?.abort();
    reading = new AbortController();
    const { signal } = reading;
    const pathFor = ({ name }) =>
      `${route}?${new URLSearchParams({ ...(takes("name") && { name }), ...settings.body, ...fills })}`;
    element.setAttribute("aria-busy", "true");
    try {
      const outcome = await readEach(files, async (body) =>
        (await send(pathFor(body), { method: "POST", body, signal })).json(),
      );
      signal.throwIfAborted();
      clearErrors(element);
      if (onRead) outcome.found.forEach(onRead);
      const unchanged = draft.get(field.path) === undefined ? [] : ["The field still holds what it held before."];
      const notes = outcome.found.length ? take(outcome.found.map((found) => found[member])) : unchanged;
      const told = [...notes, ...outcome.found.flatMap((found) => found.warnings ?? [])];
      fill(
        warnings,
        told.map((warning) => make("li", {}, prose(warning))),
      );
      showErrors(options, outcome.errors, errors);
    } finally {
      if (!signal.aborted) {
        reading = null;
        element.removeAttribute("aria-busy");
      }
    }
  }

  options.onchange = upload;
  commitOnEnter(options);
  return { element, read };
}

/** The parts of a file that is read again, with what was added, changed or deleted by hand since it was read `before`. */
function withEdits(parts, before, now) {
  if (!before) return { merged: parts, edits: 0 };
  const keyOf = (part) => `${part.id ?? JSON.stringify(part)}`;
  const placeOf = (part) => JSON.stringify(POSITION.map((name) => part[name]));
  // Another way of reading may give a row another id or other fields. It is the same point if it stays in its place.
  const isSame = (part, old) => old && placeOf(part) !== placeOf({}) && placeOf(part) === placeOf(old);
  const keys = parts.map((part, row) => keyOf(isSame(part, before[row]) ? before[row] : part));
  const asRead = new Map(before.map((part) => [keyOf(part), part]));
  const [texts, keysNow] = [new Set(before.map((part) => JSON.stringify(part))), new Set(now.map(keyOf))];
  const byHand = new Map(now.filter((part) => !texts.has(JSON.stringify(part))).map((part) => [keyOf(part), part]));
  const deleted = new Set([...asRead.keys()].filter((key) => !keysNow.has(key)));
  const kept = keys.flatMap((key, row) => {
    if (deleted.has(key)) return [];
    const edited = byHand.get(key);
    return [edited && asRead.has(key) ? withFields(parts[row], asRead.get(key), edited) : (edited ?? parts[row])];
  });
  const inFile = new Set(keys);
  const added = [...byHand].filter(([key]) => !inFile.has(key)).map(([, part]) => part);
  return { merged: [...kept, ...added], edits: byHand.size + deleted.size };
}

/** A point as it is read now, with the fields that were changed by hand. A position is changed whole. */
function withFields(point, asRead, edited) {
  const names = Object.keys({ ...asRead, ...edited });
  const changed = names.filter((name) => JSON.stringify(asRead[name]) !== JSON.stringify(edited[name]));
  if (changed.some((name) => POSITION.includes(name))) changed.push(...POSITION);
  return JSON.parse(JSON.stringify({ ...point, ...Object.fromEntries(changed.map((name) => [name, edited[name]])) }));
}
