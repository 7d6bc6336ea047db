// Makes a planner's form from its schema.

import { fill, make, prose } from "../dom.js";
import { isArea } from "../schema.js";
import { labelOf } from "../words.js";
import { areaField } from "./area.js";
import { rangeTestField } from "./calibration.js";
import { coverField } from "./cover.js";
import { Draft } from "./draft.js";
import { itemsField } from "./items.js";
import { jsonField } from "./json.js";
import { pointField } from "./point.js";
import { pointsField } from "./points.js";
import { radiosField } from "./radios.js";
import { isScalar, scalarField } from "./scalars.js";
import { terrainField } from "./terrain.js";

const ON_GROUND = ["terrain", "link_budget", "land_cover"];
const ALWAYS_SHOWN = ["method", "time_limit", "terrain", "link_budget"];

/** `context` is {planner, schemas, draft, onNewPoints, reload, fileReaders}; each field that takes files adds itself to `fileReaders`. */
export function buildForm(context) {
  const { schemas, planner } = context;
  const request = schemas.request(planner.name);
  const inside = (name) => fieldsAt(schemas.field(request, name), [name], schemas);
  const others = fieldsAt(request, [], schemas).filter(({ name }) => name !== "problem" && name !== "options");
  const problem = section("Problem", "/problem", inside("problem"), "More about the problem", context);
  const options = section("Solving", "/options", [...inside("options"), ...others], "More options", context);
  followMethod(options, inside("options"), context);
  return [problem, options];
}

/** The request without the settings of methods that are not chosen, which the service would refuse. */
export function requestOf({ planner, schemas, draft }) {
  const request = { problem: {}, ...draft.body };
  const fields = schemas.fields(schemas.field(schemas.request(planner.name), "options"));
  for (const { name } of fields.filter((field) => !applies(field, fields, draft))) {
    if (request.options?.[name] === undefined) continue;
    request.options = { ...request.options };
    delete request.options[name];
  }
  return request;
}

const fieldsAt = (schema, path, schemas) =>
  schemas.fields(schema).map((field) => ({ ...field, path: [...path, field.name] }));

const methodOf = (fields, draft) =>
  draft.get(["options", "method"]) ?? fields.find(({ name }) => name === "method").schema.default;

const applies = (field, fields, draft) => field.schema["x-methods"]?.includes(methodOf(fields, draft)) ?? true;

/** What is required, chosen from a list, already set or used by the example is shown; the rest is folded away. */
function section(title, pointer, fields, moreTitle, context) {
  const example = new Draft(context.schemas.example(context.planner.name));
  const isUsed = (path) => [context.draft, example].some((draft) => draft.get(path) !== undefined);
  const isChoice = ({ name, schema }) => schema.enum && !name.startsWith("outside_"); // those settle a rare case
  const isMain = ({ name, schema, required, path }) =>
    required ||
    isChoice({ name, schema }) ||
    schema["x-methods"] ||
    ALWAYS_SHOWN.includes(name) ||
    isUsed(path) ||
    (name === "land_cover" && isUsed(["problem", "link_budget"]));
  const build = (list) => list.map((field) => buildField(field, context));
  const rank = ({ name, schema, required }) => {
    if (schema["x-points"]) return required ? 0 : 1;
    return required ? 2 : ON_GROUND.includes(name) ? 3 + ON_GROUND.indexOf(name) : isArea(schema) ? 6 : 7;
  };
  const main = fields.filter(isMain).sort((a, b) => rank(a) - rank(b));
  const more = fields.filter((field) => !isMain(field));
  const contents = make("span", { className: "hint" }, more.map(({ name }) => labelOf(name)).join(", "));
  const fold = make("details", { className: "more" }, make("summary", {}, moreTitle, contents), build(more));
  return group(title, pointer, build(main), more.length > 0 && fold);
}

const group = (title, pointer, ...content) =>
  make(
    "fieldset",
    { "data-pointer": pointer },
    make("legend", {}, title),
    make("div", { className: "errors" }),
    content,
  );

function buildField(field, context) {
  const { schema, path } = field;
  // It may be reading a file, and knows how to read its last one again.
  const kept = path.length === 2 && context.fileReaders.get(field.name)?.element;
  if (kept) return kept;
  if (schema["x-points"]) return (schema["x-points"] === "list" ? pointsField : pointField)(field, context);
  if (schema["x-area"]) return areaField(field, context);
  if (field.name === "terrain") return terrainField(field, context);
  if (field.name === "land_cover") return coverField(field, context);
  if (isScalar(schema)) return scalarField(field, context.draft);
  const ofItem = context.schemas.fields(context.schemas.resolve(schema.items));
  if (path.length === 2 && ofItem.some(({ name }) => name === "id"))
    return itemsField(field, ofItem, context, buildField);
  const inner = fieldsAt(schema, path, context.schemas);
  // An object of settings gets a field for each. One that is data, such as a plan or a matrix, comes whole.
  const isSettings = inner.length && inner.every((part) => !part.required || isScalar(part.schema));
  if (!isSettings || path.length === 1) return jsonField(field, context.draft);
  const hint = make("p", { className: "hint" }, prose(schema.description));
  const parts = inner.map((part) => buildField(part, context));
  const content =
    field.name === "link_budget" ? radiosField(field, parts, context, rangeTestField(path, context)) : [hint, parts];
  return group(labelOf(field.name), `/${path.join("/")}`, content);
}

function followMethod(root, fields, { planner, draft }) {
  const elementOf = (name) => root.querySelector(`[data-pointer="/options/${name}"]`);
  const update = () => {
    fill(elementOf("method").querySelector(".hint"), prose(planner.methods[methodOf(fields, draft)]));
    for (const field of fields) elementOf(field.name).hidden = !applies(field, fields, draft);
  };
  elementOf("method").addEventListener("input", update);
  update();
}
