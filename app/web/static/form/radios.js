// A link budget: a preset, the decibels that it adds up to, and the fields that override it.

import { getJson } from "../api.js";
import { fill, make, present, prose } from "../dom.js";
import { number } from "../words.js";
import { Draft } from "./draft.js";

let known = [];

export const presets = () => known;

export async function loadPresets() {
  known = (await getJson("v1/presets")).presets;
}

/** `parts` are the elements of the budget's own fields, the preset first. `rangeTest` goes below them. */
export function radiosField({ path, schema }, [choice, ...parts], { draft, schemas }, rangeTest) {
  const sums = make("div", { className: "budget", "aria-live": "polite" });
  const source = make("p", { className: "hint" });
  const around = parts.find((part) => part.getAttribute("data-pointer")?.endsWith("/surroundings"));
  const folded = parts.filter((part) => part !== around);
  const fold = make("details", { className: "more" }, make("summary", {}, "Radio settings"), source, folded);
  const defaults = Object.fromEntries(schemas.fields(schema).map(({ name, schema }) => [name, schema.default]));
  const inputs = [...fold.querySelectorAll("input")].map((input) => ({ input, own: input.placeholder }));

  function update() {
    const given = draft.get(path);
    const preset = known.find(({ name }) => name === given?.preset);
    const budget = filled({ ...defaults, ...preset?.link_budget }, given ?? {});
    fill(choice.querySelector(".hint"), prose(preset?.description ?? "Choose your radios, or give their settings."));
    fill(source, preset?.source);
    for (const { input, own } of inputs) {
      const pointer = present(input.closest("[data-pointer]")?.getAttribute("data-pointer"));
      const inner = pointer.split("/").slice(path.length + 1);
      input.placeholder = new Draft(preset?.link_budget).get(inner) ?? own;
    }
    const links = {
      "Node to sensor": ["access", budget.node, budget.sensor],
      "Node to node": ["trunk", budget.trunk, budget.trunk],
    };
    fill(sums, given && Object.entries(links).map(([title, ends]) => sum(title, termsOf(budget, ...ends))));
  }

  update();
  return make("div", { oninput: update }, choice, around, sums, fold, rangeTest);
}

/** A link budget with its preset's figures filled in. */
export const budgetOf = (given) => filled(known.find(({ name }) => name === given.preset)?.link_budget ?? {}, given);

/** As the service fills it: the preset under what is given, and the node's radio under the trunk's. */
function filled(preset, given) {
  const stated = (object) => Object.fromEntries(Object.entries(object ?? {}).filter(([, value]) => value !== null));
  const radio = (name) => ({ gain_dbi: 0, loss_db: 0, ...preset[name], ...stated(given[name]) });
  const node = radio("node");
  const { power_dbm, sensitivity_dbm } = node;
  const trunk = given.trunk || preset.trunk ? { power_dbm, sensitivity_dbm, ...radio("trunk") } : node;
  return { ...preset, ...stated(given), node, sensor: radio("sensor"), trunk };
}

/** In the link's weaker direction. */
function termsOf(budget, kind, one, other) {
  const noise = budget.calibration?.[kind]?.noise_db;
  const spare = (from, to) => from.power_dbm - to.sensitivity_dbm;
  const [from, to] = spare(one, other) <= spare(other, one) ? [one, other] : [other, one];
  return [
    ["power", +from.power_dbm],
    ["sensitivity", -to.sensitivity_dbm],
    ["gains", +one.gain_dbi + +other.gain_dbi],
    ["losses", -one.loss_db - other.loss_db - budget.extra_loss_db],
    ["fade margin", -budget.fade_margin_db],
    ...(noise ? [["local noise", -noise]] : []),
  ];
}

function sum(title, terms) {
  const total = terms.reduce((all, [, value]) => all + value, 0);
  if (!Number.isFinite(total)) return make("p", { className: "hint" }, `${title}: give each power and sensitivity.`);
  const written = terms.map(([name, value]) => `${value < 0 ? "−" : "+"}\u00a0${number(Math.abs(value))}\u00a0${name}`);
  const working = make("span", { className: "hint" }, written.join(" ").replace(/^\+\s/, ""));
  return make("p", {}, `${title} bears `, make("b", {}, `${number(total, 4)} dB`), " of path loss", working);
}
