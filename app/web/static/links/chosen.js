// A link that is chosen on the map, or made from any two places: its profile, and what would mend it.

import { button, make, prose } from "../dom.js";
import { dashes, ring } from "../edit/marks.js";
import { facts, fillWhenReady, openPanel } from "../edit/panel.js";
import { presets } from "../form/radios.js";
import { distanceText, number } from "../words.js";
import { checkLinks, endsIn, gridOf, isNode, markersOf, problemOf } from "./check.js";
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

  constructor(pair, scene) {
    [this.#pair, this.#scene] = [pair, scene];
  }

  /** A plan's link is drawn from its sensor to its node. */
  static drawn({ layer, figure: { feature, from, to } }, scene) {
    const [markers, endOf] = [markersOf(scene.map), endsIn(scene)];
    const end = (index, wantsNode) => {
      const xy = feature.xy.slice(index, index + 2);
      const here = markers.filter(({ figure }) =>
        gridOf(figure).every((value, axis) => Math.abs(value - xy[axis]) <= 1),
      );
      const marker = here.findLast((one) => isNode(one.layer) === wantsNode) ?? here.at(-1);
      const [lon, lat] = scene.map.frame.toPlace(xy);
      return marker ? endOf(marker) : { lat, lon };
    };
    const kind = layer.role === "trunk" ? "trunk" : feature.details?.through ? "peer" : "access";
    return new ChosenLink({ from: end(to - 2, kind !== "peer"), to: end(from, kind === "trunk"), kind }, scene);
  }

  open() {
    const [pair, scene] = [this.#pair, this.#scene];
    const report = make("div");
    const ownRadios = problemOf(scene).link_budget;
    preset ??= presets()[0].name;
    const again = (change) => scene.choose(new ChosenLink({ ...pair, ...change }, scene));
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
      button("Swap ends", () => again({ from: pair.to, to: pair.from })),
    ];
    const [start, end] = this.#onScreen();
    const title = `${pair.from.id ?? "A"} → ${pair.to.id ?? "B"}`;
    openPanel(title, (start[0] + end[0]) / 2, report, make("div", { className: "buttons" }, controls));
    fillWhenReady(report, async () => {
      const { links, warnings } = await checkLinks(scene, [pair], { preset, profiles: true });
      this.#obstruction = links[0].obstruction;
      scene.map.paintMarks();
      return [
        describe(links[0]),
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
        ? `None at ${here} is high enough`
        : `Holds from ${metres(needed)} at ${here}; it has ${metres(link.from.antenna_height)}`,
  };
  return [make("p", { className: holds ? "verdict" : "verdict error" }, verdict), profileChart(link), facts(details)];
}

/**
 * Two clicks, each on a point or on bare ground. Bare ground is a node at the first click and a sensor at the second.
 * @returns {Tool}
 */
export function profileTool(scene) {
  /** @type {{end: Fields, isNode: boolean} | null} */
  let first = null;
  return {
    help: "Click two points, or any two places, for the ground between them.",
    tap(x, y, radius) {
      const hit = scene.map.hitsAt(x, y, radius).find(({ figure }) => figure.feature.kind === "point");
      const [lon, lat] = scene.map.placeAt(x, y);
      const here = { end: hit ? endsIn(scene)(hit) : { lat, lon }, isNode: hit ? isNode(hit.layer) : !first?.isNode };
      if (!first) {
        first = here;
        return scene.choose(null);
      }
      const [from, to] = here.isNode && !first.isNode ? [here, first] : [first, here];
      const kind = to.isNode ? "trunk" : from.isNode ? "access" : "peer";
      first = null;
      scene.choose(new ChosenLink({ from: from.end, to: to.end, kind }, scene));
    },
    paint: (context) => first && ring(context, scene.map.screenOf([first.end.lon, first.end.lat])),
  };
}
