// Fields of one line: choices, numbers and text.

import { make } from "../dom.js";
import { frame } from "./frame.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
/** Not "1,500", whose comma may part thousands. */
const DECIMAL_COMMA = /^[-+]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+$/;

const typesOf = (schema) => (schema.anyOf ?? [schema]).flatMap((choice) => choice.type);
const choicesOf = (schema) => schema.enum ?? ("const" in schema ? [schema.const] : null);
const written = (value) => (typeof value === "string" ? value : (JSON.stringify(value) ?? ""));

export const isScalar = (schema) =>
  choicesOf(schema) || typesOf(schema).some((type) => ["number", "integer", "string", "boolean"].includes(type));

export function scalarField(field, draft) {
  const choices = choicesOf(field.schema) ?? (field.schema.type === "boolean" ? [true, false] : null);
  const control = choices ? choiceControl(field, draft, choices) : textControl(field, draft);
  control.required = Boolean(field.required);
  return frame(field, control);
}

/** What is typed, as a value. Anything else goes as it is, and the service says what is wrong with it. */
export function typedValue(text) {
  const trimmed = text.trim();
  if (!trimmed) return undefined;
  if (DECIMAL_COMMA.test(trimmed)) return Number(trimmed.replace(",", "."));
  if (NUMBER.test(trimmed) && Number.isFinite(Number(trimmed))) return Number(trimmed);
  try {
    return trimmed.startsWith("[") ? JSON.parse(trimmed) : trimmed;
  } catch {
    return trimmed;
  }
}

function textControl({ schema, path }, draft) {
  const input = make("input", { value: written(draft.get(path)), placeholder: written(schema.default ?? "") });
  const isText = !typesOf(schema).some((type) => type === "number" || type === "integer");
  input.autocomplete = "off";
  input.oninput = () => draft.set(path, isText ? input.value || undefined : typedValue(input.value));
  return input;
}

function choiceControl({ schema, path }, draft, choices) {
  const current = draft.get(path) ?? schema.default ?? undefined;
  const values = [...new Set([...(schema.default == null ? [undefined] : []), ...choices, current])];
  const label = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : written(value));
  const select = make(
    "select",
    {},
    values.map((value) => make("option", {}, label(value))),
  );
  select.selectedIndex = values.indexOf(current);
  select.oninput = () => draft.set(path, values[select.selectedIndex]);
  return select;
}
