// A link that is chosen on the map, or made from any two places: its profile, and what would mend it.

import { button, make, prose } from "../dom.js";
import { dashes, ring } from "../edit/marks.js";
import { facts, fillWhenReady, openPanel } from "../edit/panel.js";
import { budgetOf, presets } from "../form/radios.js";
import { distanceText, number } from "../words.js";
import { checkLinks, endOf, isNode, markerNamed, markersOf, problemOf } from "./check.js";
import { profileChart } from "./profile.js";

/** @import { Fields, Tool } from "../types.js" */

const KINDS = { access: "Node to sensor", trunk: "Node to node", peer: "Sensor to sensor" };
/** @type {string | null} For a problem that has no radios of its own. */
let preset = null;

export class ChosenLink {
  #scene;
  #pair;
  /** @type {{lon: number, lat: number} | null} */
  #obstruction = null;

  #isSwapped;

  /** `pair` always runs from the node. One that `isSwapped` is shown from its other end. */
  constructor(pair, scene, isSwapped = false) {
    [this.#pair, this.#scene, this.#isSwapped] = [pair, scene, isSwapped];
  }

  /** A plan's link is drawn from its sensor to its node. */
  static drawn({ layer, figure: { feature } }, scene) {
    const kind = layer.role === "trunk" ? "trunk" : feature.to_sensor ? "peer" : "access";
    return feature.ends ? ChosenLink.between(feature.ends[1], feature.ends[0], kind, scene) : null;
  }

  /** By the ids of its ends. Null if one of them is not on the map now. */
  static between(node, other, kind, scene) {
    const markers = markersOf(scene.map);
    const ends = [markerNamed(markers, node, kind !== "peer"), markerNamed(markers, other, kind === "trunk")];
    if (!ends.every(Boolean)) return null;
    const [from, to] = ends.map((marker) => endOf(scene, marker, kind));
    return new ChosenLink({ from, to, kind }, scene);
  }

  /** Each end keeps its radio and its mast when they are swapped, and the link keeps its margin. */
  async #check() {
    const [pair, scene] = [this.#pair, this.#scene];
    const { links, warnings } = await checkLinks(scene, [pair], { preset, profiles: true });
    if (!this.#isSwapped) return { link: links[0], warnings };
    const { node, sensor } = budgetOf(problemOf(scene).link_budget ?? { preset });
    const radios = pair.kind === "access" ? { node: sensor, sensor: node } : {};
    const back = await checkLinks(scene, [{ ...pair, from: pair.to, to: pair.from }], {
      preset,
      profiles: true,
      radios,
    });
    const { from, to, profile, obstruction, antenna_height_needed } = back.links[0];
    return { link: { ...links[0], from, to, profile, obstruction, antenna_height_needed }, warnings };
  }

  open() {
    const [pair, scene] = [this.#pair, this.#scene];
    const report = make("div");
    const ownRadios = problemOf(scene).link_budget;
    preset ??= presets()[0].name;
    const again = (change, isSwapped = this.#isSwapped) =>
      scene.choose(new ChosenLink({ ...pair, ...change }, scene, isSwapped));
    const choice = (label, options, value, take) => {
      const option = ([name, text]) => make("option", { value: name, selected: name === value }, text);
      const select = make("select", { "aria-label": label }, options.map(option));
      select.onchange = () => take(select.value);
      return select;
    };
    const controls = [
      choice("Kind of link", Object.entries(KINDS), pair.kind, (kind) => again({ kind })),
      !ownRadios &&
        choice(
          "Radios",
          presets().map(({ name }) => [name, name]),
          preset,
          (name) => {
            preset = name;
            again();
          },
        ),
      button("Swap ends", () => again({}, !this.#isSwapped)),
    ];
    const [start, end] = this.#onScreen();
    const names = [pair.from.id ?? "A", pair.to.id ?? "B"];
    if (this.#isSwapped) names.reverse();
    const title = names.join(" → ");
    openPanel(title, (start[0] + end[0]) / 2, report, make("div", { className: "buttons" }, controls));
    fillWhenReady(report, async () => {
      const { link, warnings } = await this.#check();
      [link.from.id, link.to.id] = names;
      this.#obstruction = link.obstruction;
      scene.map.paintMarks();
      return [
        describe(link),
        make(
          "ul",
          { className: "warnings" },
          warnings.map((text) => make("li", {}, prose(text))),
        ),
      ];
    });
  }

  paint(context) {
    dashes(context, this.#onScreen());
    if (!this.#obstruction) return;
    const { lon, lat } = this.#obstruction;
    ring(context, this.#scene.map.screenOf([lon, lat]), 5, "#c01525");
  }

  #onScreen() {
    return [this.#pair.from, this.#pair.to].map(({ lon, lat }) => this.#scene.map.screenOf([lon, lat]));
  }
}

function describe(link) {
  const { holds, margin_db: margin, obstruction, antenna_height_needed: needed } = link;
  const decibels = `${number(Math.abs(margin), 3)} dB`;
  const verdict = holds
    ? `Holds, with ${decibels} to spare.`
    : margin === null
      ? "Fails."
      : `Fails, ${decibels} short.`;
  const [here, metres] = [link.from.id ?? "A", (value) => `${number(Math.abs(value), 4)} m`];
  const side = obstruction?.clearance < 0 ? "above" : "below";
  const details = {
    distance: distanceText(link.distance),
    path_loss:
      link.path_loss_db && `${number(link.path_loss_db, 4)} dB (${number(link.free_space_loss_db, 4)} in free space)`,
    surroundings:
      link.clutter_loss_db > 0
        ? `${number(link.clutter_loss_db, 3)} dB (${link.from.surroundings} to ${link.to.surroundings})`
        : null,
    chance: link.measured ? "As measured" : `${Math.min(99, Math.round(100 * link.probability))}% that it works`,
    line_of_sight: link.line_of_sight,
    obstruction:
      obstruction &&
      `${metres(Math.round(obstruction.clearance))} ${side} the ray, at ${distanceText(obstruction.distance)}`,
    mast:
      needed === null
        ? `No mast at ${here} is high enough`
        : `Holds from ${metres(needed)} at ${here}; it has ${metres(link.from.antenna_height)}`,
  };
  return [make("p", { className: holds ? "verdict" : "verdict error" }, verdict), profileChart(link), facts(details)];
}

/**
 * Two clicks, each on a point or on bare ground. Bare ground is a node at the first click and a sensor at the second.
 * @returns {Tool}
 */
export function profileTool(scene) {
  /** @type {{end: (kind?: string) => Fields, isNode: boolean} | null} */
  let first = null;
  return {
    help: "Click two points, or any two places, for the ground between them.",
    tap(x, y, radius) {
      const hit = scene.map.hitsAt(x, y, radius).find(({ figure }) => figure.feature.kind === "point");
      const [lon, lat] = scene.map.placeAt(x, y);
      const end = (kind) => (hit ? endOf(scene, hit, kind) : { lat, lon });
      const here = { end, isNode: hit ? isNode(hit.layer) : !first?.isNode };
      if (!first) {
        first = here;
        return scene.choose(null);
      }
      const [from, to] = here.isNode && !first.isNode ? [here, first] : [first, here];
      const kind = to.isNode ? "trunk" : from.isNode ? "access" : "peer";
      first = null;
      scene.choose(new ChosenLink({ from: from.end(kind), to: to.end(kind), kind }, scene));
    },
    paint: (context) => first && ring(context, scene.map.screenOf([first.end().lon, first.end().lat])),
  };
}
