// The map's toolbar, and what a click, a drag or a key does with the tool in hand.

import { button, byId, fill, present, targetOf } from "../dom.js";
import { listenForPlaces } from "../ground/goto.js";
import { ChosenLink, profileTool } from "../links/chosen.js";
import { ChosenMarker } from "../whatif/chosen.js";
import { labelOf } from "../words.js";
import { ChosenArea, ChosenCorner, ChosenPoint } from "./chosen.js";
import { areaTool, pointTool } from "./drawing.js";
import { helpFor } from "./help.js";
import { dashes, ring } from "./marks.js";
import { closePanel } from "./panel.js";
import { singular } from "./points.js";
import { ChosenRoad, roadTool } from "./roads.js";
import { routeTool } from "./routes.js";

/** @import { Scene } from "../scene.js" */
/** @import { Chosen, Position, Tool } from "../types.js" */

const HANDLE_RADIUS = 12;
const NUDGES = { ArrowLeft: [-8, 0], ArrowRight: [8, 0], ArrowUp: [0, -8], ArrowDown: [0, 8] };
const MOST_FAULTS = 20;
const SELECT = "Select";

export class Tools {
  #scene;
  #makers = new Map();
  #name = SELECT;
  /** @type {Tool | null} */
  #tool = null;
  /** @type {Chosen | null} */
  #chosen = null;
  /** @type {Position[] | null} */
  #dragged = null;
  /** @type {Position | null} */
  #found = null;
  #turn = -1;
  /** @type {Position[]} Of the points that the service refused. */
  #faults = [];

  /** @param {Scene} scene */
  constructor(scene) {
    this.#scene = scene;
    byId("panel").addEventListener("dismiss", () => this.choose(null));
    byId("panel").addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(null));
    /** @type {HTMLElement | null} */
    let typedIn = null;
    byId("panel").addEventListener("input", (event) => (typedIn = targetOf(event)));
    byId("panel").addEventListener("change", () => (typedIn = null), { capture: true });
    addEventListener("commit", () => {
      if (this.#chosen && typedIn?.isConnected) typedIn.dispatchEvent(new Event("change", { bubbles: true }));
      this.#tool?.finish?.();
    });
    addEventListener("undo", (event) => {
      if (!this.#tool?.undo?.()) return;
      event.preventDefault();
      scene.map.paintMarks();
    });
    listenForPlaces(scene.map, (place) => {
      this.#found = place;
      scene.map.goTo(place);
      byId("map").focus();
    });
  }

  /** Before any change to what the map shows, since what is chosen may no longer be there. */
  release({ byHand = false } = {}) {
    if (!byHand || this.#chosen?.isGone) [this.#chosen, this.#dragged] = [null, null];
    if (!this.#chosen) closePanel();
    this.#faults = [];
  }

  markFaults(points) {
    const { map } = this.#scene;
    const chosen = map.frame ? points.slice(0, MOST_FAULTS).map((point) => new ChosenPoint(point, this.#scene)) : [];
    this.#faults = chosen.map(({ place }) => place ?? []);
    if (!chosen.length) return map.paintMarks();
    this.take(SELECT);
    if (!map.shows(map.screenOf(this.#faults[0]))) map.centreOn(this.#faults[0]);
    this.choose(chosen[0]);
    chosen[0].showFault(points[0]);
  }

  /** After any change to what the map shows. An edit `byHand` leaves the tool as it is. */
  refresh({ byHand = false } = {}) {
    const scene = this.#scene;
    const add = (maker) => (field) => [toolName(field), () => maker(field, scene, () => this.take(SELECT))];
    const thenChoose = (Kind) => (made) => {
      this.take(SELECT);
      this.choose(new Kind(made, scene));
    };
    const [first] = scene.editor.pointLists();
    const mayMove = first?.fields.some(({ name }) => name === "track") && !first.value?.features;
    this.#makers = new Map([
      [SELECT, () => null],
      ...scene.editor.pointLists().map(add(pointTool)),
      ...(mayMove ? [["Draw route", () => routeTool(first, scene, thenChoose(ChosenPoint))]] : []),
      ...(scene.editor.roadUsers() ? [["Draw road", () => roadTool(scene, thenChoose(ChosenRoad))]] : []),
      ...scene.editor.areas().map(add(areaTool)),
      ...(scene.map.frame?.geographic ? [["Profile", () => profileTool(scene)]] : []),
    ]);
    if (byHand) return this.#label();
    const change = (name) => {
      this.#tool?.finish?.();
      this.take(name);
    };
    fill(
      byId("tools"),
      [...this.#makers.keys()].map((name) => button(name, () => change(name))),
    );
    if (scene.isPreview && this.#makers.has(this.#name) && this.#tool?.isUnderWay?.()) return this.#label();
    this.take(this.#makers.has(this.#name) ? this.#name : SELECT);
  }

  /** By its name, or its place in the toolbar. */
  take(which) {
    this.#name = typeof which === "number" ? [...this.#makers.keys()][which] : which;
    this.#tool = this.#makers.get(this.#name)();
    this.choose(null);
    this.#label();
  }

  /** What was chosen belongs to the period that was shown. */
  followPeriod() {
    this.choose(null);
    this.#label();
  }

  get isDrawing() {
    return this.#tool !== null;
  }

  tap(x, y, radius) {
    if (this.#tool) this.#tool.tap(x, y, radius);
    else this.choose(this.#thingAt(x, y, radius));
    this.#scene.map.paintMarks();
  }

  /** Null lets the drag pan the map. Among thousands of points, where any drag starts on one, only the chosen one moves. */
  grab(x, y, radius) {
    if (this.#tool) return this.#tool.grab?.(x, y);
    const { map } = this.#scene;
    const isOnChosen = this.#chosen?.canMove && distance(map.screenOf(this.#chosen.place), [x, y]) <= HANDLE_RADIUS;
    const thing = isOnChosen ? this.#chosen : this.#thingAt(x, y, radius);
    if (!thing?.canMove || (map.isCrowded && !isOnChosen && thing instanceof ChosenPoint)) return null;
    const cancel = () => (this.#dragged = null);
    return {
      move: (...to) => (this.#dragged = [map.screenOf(thing.place), to]),
      cancel,
      drop: (...to) => {
        cancel();
        this.#move(thing, map.placeAt(...to));
      },
    };
  }

  /** Returns whether the key was one of the tools'. */
  press({ key, shiftKey }) {
    const [{ map }, chosen] = [this.#scene, this.#chosen];
    if (key === "Enter") this.tap(...map.middle);
    else if (key === "Escape") this.take(SELECT);
    else if (key.toLowerCase() === "n") this.#chooseNext(shiftKey ? -1 : 1);
    else if (key.toLowerCase() === "c" && (chosen?.area ?? chosen)?.handles) this.#chooseCorner();
    else if ((key === "Delete" || key === "Backspace") && chosen?.remove) chosen.remove();
    else if (shiftKey && NUDGES[key] && chosen?.canMove) {
      this.#move(chosen, map.placeAt(...map.screenOf(chosen.place).map((value, axis) => value + NUDGES[key][axis])));
    } else return false;
    return true;
  }

  paint(context) {
    if (this.#found) ring(context, this.#scene.map.screenOf(this.#found), 6, "#1f6fc4");
    for (const place of this.#faults) ring(context, this.#scene.map.screenOf(place), 17, "#c01525");
    this.#chosen?.paint(context);
    this.#tool?.paint?.(context);
    if (!this.#dragged) return;
    dashes(context, this.#dragged);
    ring(context, this.#dragged[1]);
  }

  #move(thing, place) {
    this.#chosen = thing;
    thing.moveTo(place);
    this.choose(thing);
  }

  #thingAt(x, y, radius) {
    const area = this.#chosen?.area ?? this.#chosen;
    const handle = area?.handles?.().find(({ at }) => distance(at, [x, y]) <= HANDLE_RADIUS);
    if (handle) return new ChosenCorner(area, handle);
    return (
      this.#scene.map
        .hitsAt(x, y, radius)
        .map((hit) => this.#thingOf(hit))
        .find(Boolean) ?? null
    );
  }

  /** @returns {Chosen | null} */
  #thingOf(hit) {
    const { kind, source } = hit.figure.feature;
    const scene = this.#scene;
    if (source?.road) return new ChosenRoad(source.road, scene);
    if (scene.isPreview) return new (kind === "polygon" ? ChosenArea : ChosenPoint)(source, scene);
    if (!scene.solved) return null;
    if (kind === "point") return new ChosenMarker(hit, scene);
    const isLink = ["link", "trunk"].includes(hit.layer.role) && scene.map.frame.geographic;
    return isLink ? ChosenLink.drawn(hit, scene) : null;
  }

  #chooseNext(step) {
    const { map } = this.#scene;
    const hits = map.layers.toReversed().flatMap((layer) => layer.figures.map((figure) => ({ layer, figure })));
    for (let tried = 0; tried < hits.length; tried++) {
      this.#turn = (this.#turn + step + hits.length) % hits.length;
      const thing = this.#thingOf(hits[this.#turn]);
      if (!thing) continue;
      if (thing.place && !map.shows(map.screenOf(thing.place))) map.centreOn(thing.place);
      return this.choose(thing);
    }
  }

  #chooseCorner() {
    const chosen = present(this.#chosen);
    const { area = chosen, handle } = chosen;
    const handles = area.handles?.() ?? [];
    const now = handles.findIndex((one) => ["ring", "index", "corners"].every((name) => one[name] === handle?.[name]));
    if (handles.length) this.choose(new ChosenCorner(area, handles[(now + 1) % handles.length]));
  }

  /** @param {Chosen | null} chosen */
  choose(chosen) {
    this.#chosen = chosen;
    if (chosen) chosen.open();
    else closePanel();
    this.#scene.map.paintMarks();
  }

  #label() {
    for (const one of byId("tools").children) one.setAttribute("aria-pressed", `${one.textContent === this.#name}`);
    const { editor } = this.#scene;
    const wanted = editor
      .stillEmpty()
      .map(toolName)
      .filter((name) => name !== this.#name);
    fill(byId("tool-help"), helpFor(this.#scene, this.#tool, wanted));
    byId("map").classList.toggle("drawing", this.isDrawing);
    byId("edit-problem").hidden = this.#scene.isPreview;
  }
}

const toolName = ({ name, fields }) =>
  fields ? `Add ${labelOf(singular(name)).toLowerCase()}` : `Draw ${labelOf(name).toLowerCase()}`;
const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
