// A point of a plan, once it is chosen: why a sensor is unserved, what a node's loss takes, and a node tried elsewhere.

import { postJson } from "../api.js";
import { button, make, prose } from "../dom.js";
import { blackouts, dashes, ring } from "../edit/marks.js";
import { facts, fillWhenReady, openPanel } from "../edit/panel.js";
import { checkLinks, endOf, gridOf } from "../links/check.js";
import { ChosenLink } from "../links/chosen.js";
import { describeHit } from "../plan/hits.js";
import { count, distanceText, number, readable } from "../words.js";
import { sideBySide } from "./figures.js";
import { darkWithout, linksAt, stationsOf } from "./loss.js";
import { canMove, isKeptOut, withNodeAt } from "./move.js";

const NEAREST_TRIED = 50;
const MOST_VIOLATIONS = 3;

export class ChosenMarker {
  #hit;
  #scene;
  #home;
  #about;
  #dark = [];
  #deadLinks = [];

  /** `about` has details to put before the point's own. */
  constructor(hit, scene, about = {}) {
    [this.#hit, this.#scene, this.#about] = [hit, scene, about];
    this.place = this.#home = scene.map.frame.toPlace(gridOf(hit.figure));
    this.canMove = hit.layer.role === "node" && canMove(scene, hit.figure.feature);
  }

  moveTo(place) {
    [this.place, this.#dark, this.#deadLinks] = [place, [], []];
  }

  open() {
    const { name, details } = describeHit(this.#hit, this.#scene.map.frame);
    const [more, { role }] = [make("div"), this.#hit.layer];
    const [x] = this.#scene.map.screenOf(this.place);
    if (this.place !== this.#home) {
      openPanel(`${name}, moved`, x, more);
      return fillWhenReady(more, () => this.#score());
    }
    const lose = button("What if it is lost?", () => {
      openPanel(`Without ${name}`, x, more);
      fillWhenReady(more, () => this.#loss());
    });
    openPanel(name, x, ["node", "destination"].includes(role) && lose, facts(this.#about), more, facts(details));
    if (role === "unserved") fillWhenReady(more, () => this.#nearestMiss());
  }

  paint(context) {
    const { map } = this.#scene;
    blackouts(
      context,
      this.#dark.map(({ figure }) => map.screenOfGrid(gridOf(figure))),
      this.#deadLinks.map((ends) => ends.map((xy) => map.screenOfGrid(xy))),
    );
    if (this.place !== this.#home) dashes(context, [map.screenOf(this.#home), map.screenOf(this.place)]);
    ring(context, map.screenOf(this.place));
  }

  async #score() {
    const [scene, { id }] = [this.#scene, this.#hit.figure.feature];
    const { solved, editor } = scene;
    if (isKeptOut(scene, this.place)) {
      return make("p", { className: "verdict error" }, prose("No node may stand here: it is inside `keep_out`."));
    }
    const { problem, plan, fixed } = withNodeAt(scene, solved.problem, id, this.place);
    const scored = await postJson(`v1/planners/${solved.job.planner}/evaluate`, { problem, plan });
    // From the form as it then is, which may have been edited since this job was solved.
    const fix = () =>
      editor.solve({ problem: withNodeAt(scene, editor.problem, id, this.place).fixed, initial_plan: undefined });
    const again = fixed
      ? button("Fix it here and solve again", fix, { className: "primary" })
      : scored.feasible && button("Solve again from here", () => editor.solve({ initial_plan: plan }));
    const verdict = scored.feasible
      ? "The plan still keeps every rule."
      : "With nothing else changed, the plan breaks a rule.";
    const broken = scored.violations.slice(0, MOST_VIOLATIONS).map((text) => make("li", {}, prose(text)));
    const unlisted = scored.violations.length - broken.length;
    if (unlisted) broken.push(make("li", {}, `And ${number(unlisted)} more.`));
    return [
      make("p", { className: scored.feasible ? "verdict" : "verdict error" }, verdict),
      make("p", {}, again),
      make("ul", { className: "warnings" }, broken),
      // An evaluator scores a plan as it is written, and so would count a broken link as serving.
      scored.feasible
        ? sideBySide(["solver's", "moved"], [solved.result, scored], ["objective"])
        : make("p", { className: "hint" }, "A plan that breaks a rule has no score."),
    ];
  }

  async #loss() {
    const { nodes, sensors, isSure, isChecked } = await darkWithout(this.#hit, this.#scene);
    this.#dark = [this.#hit, ...nodes, ...sensors];
    this.#deadLinks = linksAt([this.#hit, ...nodes], this.#scene.map);
    this.#scene.map.paintMarks();
    const weight = this.#hit.figure.feature.details?.loss_weight;
    const ids = (markers) => (markers.length ? readable(markers.map(({ figure }) => figure.feature.id)) : null);
    return [
      make(
        "p",
        { className: "verdict" },
        `Cut off without it: ${isSure ? "" : "at most "}${count(nodes.length, "other node")} and ${isChecked ? "" : "at most "}${count(sensors.length, "sensor")}.`,
      ),
      facts({ nodes: ids(nodes), sensors: ids(sensors), weight_lost: weight }),
      make(
        "p",
        { className: "hint" },
        "They are black on the map. ",
        isChecked ? "A sensor that hears another node is not counted." : "Some may hear another node.",
        weight != null && " The weight lost also counts sensors whose other nodes are full.",
      ),
    ];
  }

  /** How near the plan's own nodes come to serving this sensor. */
  async #nearestMiss() {
    const [scene, [x, y]] = [this.#scene, gridOf(this.#hit.figure)];
    const { unit, geographic } = scene.map.frame;
    const away = ({ figure }) => Math.hypot(gridOf(figure)[0] - x, gridOf(figure)[1] - y) * unit;
    const nodes = stationsOf(scene);
    const nearest = nodes.sort((a, b) => away(a) - away(b)).slice(0, NEAREST_TRIED);
    if (!nearest.length) return null;
    const { link_budget, range } = scene.solved.problem;
    if (!link_budget) {
      const length = geographic ? distanceText : (value) => number(value, 4);
      const limit = typeof range === "number" ? `, and the range is ${length(range)}` : "";
      return make(
        "p",
        {},
        `The nearest node, ${nearest[0].figure.feature.id}, is ${length(away(nearest[0]))} away${limit}.`,
      );
    }
    const pairs = nearest.map((node) => ({ from: endOf(scene, node), to: endOf(scene, this.#hit), kind: "access" }));
    const margins = (await checkLinks(scene, pairs)).links.map((link) => link.margin_db ?? -Infinity);
    const margin = Math.max(...margins);
    const best = pairs[margins.indexOf(margin)];
    const state = margin === -Infinity ? "is blocked" : `has a margin of ${number(margin, 3)} dB`;
    const show = button("See its profile", () => scene.choose(new ChosenLink(best, scene)));
    return [make("p", {}, `Its best link in this plan, from ${best.from.id}, ${state}.`), show];
  }
}
