// A list of things with ids, such as vehicles or node types: a small form for each, and the whole list as JSON.

import { button, fill, make } from "../dom.js";
import { linesOf, roadsOf } from "../edit/areas.js";
import { singular } from "../edit/points.js";
import { takesRoads } from "../edit/roads.js";
import { count, labelOf } from "../words.js";
import { isObject } from "./draft.js";
import { jsonField } from "./json.js";
import { isScalar, scalarField } from "./scalars.js";
import { uploadField } from "./upload.js";

const MOST_FORMS = 50;
const describe = (value) => count(linesOf(value).length, "line");
const ROADS = { route: "v1/lines", member: "lines", describe, split: linesOf, join: roadsOf };

/** `parts` are the fields of one item, and `build` makes the element of any field. */
export function itemsField(field, parts, context, build) {
  const { draft, planner, schemas } = context;
  const [noun, forms] = [labelOf(singular(field.name)).toLowerCase(), make("div")];
  const [model = {}] = schemas.example(planner.name).problem[field.name] ?? [];
  const items = () => [draft.get(field.path) ?? []].flat();
  const whole = jsonField(field, draft, () => list());
  let isOwnEdit = false;

  function showInWhole() {
    isOwnEdit = true;
    whole.dispatchEvent(new Event("edited"));
    isOwnEdit = false;
  }

  function store(changed, opened) {
    draft.set(field.path, changed.length ? changed : undefined);
    showInWhole();
    list(opened);
  }

  function control(part, item, row) {
    const own = { ...part, path: [...field.path, `${row}`, part.name] };
    if (part.schema["x-lines"]) {
      const onNewPoints = () => {
        showInWhole();
        context.onNewPoints();
      };
      const roads = {
        ...own,
        name: "roads_or_trails",
        schema: { description: "Drop a file, or use Draw road on the map." },
      };
      return (takesRoads(item) || item[part.name]) && uploadField(roads, { ...context, onNewPoints }, ROADS).element;
    }
    const isName = part.name === "id" || (part.schema["x-points"] && typeof (item[part.name] ?? "") === "string");
    return isName
      ? scalarField({ ...own, schema: { type: "string", description: part.schema.description } }, draft)
      : build(own, context);
  }

  function formOf(item, row, opened) {
    const summary = make("summary");
    const title = () => {
      const { id, ...rest } = items()[row];
      const told = Object.entries(rest)
        .filter(([, value]) => typeof value !== "object")
        .slice(0, 3);
      fill(
        summary,
        make("b", {}, id ?? `${labelOf(noun)} ${row + 1}`),
        make(
          "span",
          { className: "hint" },
          told.map(([name, value]) => ` · ${labelOf(name).toLowerCase()} ${value}`),
        ),
      );
    };
    const isMain = ({ name, required, schema }) =>
      required || schema.enum || schema["x-lines"] || name in item || name in model;
    const controls = (which) =>
      parts.filter((part) => Boolean(isMain(part)) === which).map((part) => control(part, item, row));
    const more = make("details", { className: "more" }, make("summary", {}, "More"), controls(false));
    const remove = button(`Remove this ${noun}`, () => store(items().toSpliced(row, 1)));
    const form = make("details", { className: "item", open: row === opened }, summary, controls(true), more, remove);
    form.oninput = () => {
      title();
      showInWhole();
    };
    // Which fields it has may depend on a choice, as roads do on its kind.
    form.onchange = () =>
      takesRoads(item) !== Boolean(form.querySelector(".bulk + textarea[aria-label^=roads]")) && list(row);
    title();
    return form;
  }

  /** A new one starts from the example's figures, which its form shows. */
  function add() {
    const figures = parts.filter(({ name, schema }) => isScalar(schema) && name in model && name !== "count");
    let serial = items().length + 1;
    while (items().some((item) => item?.id === `${singular(field.name)}-${serial}`)) serial++;
    const item = {
      ...Object.fromEntries(figures.map(({ name }) => [name, model[name]])),
      id: `${singular(field.name)}-${serial}`,
    };
    store([...items(), item], items().length);
  }

  function list(opened) {
    const hasForms = items().length <= MOST_FORMS && items().every(isObject) && !isObject(draft.get(field.path));
    fill(forms, hasForms && [items().map((item, row) => formOf(item, row, opened)), button(`Add a ${noun}`, add)]);
  }

  whole.addEventListener("edited", () => isOwnEdit || list());
  list();
  return make("div", {}, whole, forms);
}
