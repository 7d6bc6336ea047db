// A point or an area of the problem, once it is chosen on the map: its panel, and how it moves and goes.

import { button, byId, fill, inside, make } from "../dom.js";
import { Draft } from "../form/draft.js";
import { clearErrors, showErrors } from "../form/errors.js";
import { isScalar, scalarField } from "../form/scalars.js";
import { placesOf } from "../plan/preview.js";
import { labelOf } from "../words.js";
import { opened, polygonsOf, withRing } from "./areas.js";
import { ring, square } from "./marks.js";
import { openPanel } from "./panel.js";
import { fieldsOf, idsOf, inFormOf, positionOf, rowsOf, singular, withRows } from "./points.js";
import { routeFields } from "./routes.js";

/** @import { MapView } from "../plan/map.js" */
/** @import { Scene } from "../scene.js" */
/** @import { Handle } from "../types.js" */

const MOST_HANDLES = 400;

export class ChosenPoint {
  /**
   * @param {{name: string, row: number}} source
   * @param {Scene} scene
   */
  constructor({ name, row }, { editor, map }) {
    this.name = name;
    this.row = row;
    this.editor = editor;
    this.map = map;
    this.list = editor.pointLists().find((list) => list.name === name);
  }

  get #given() {
    return this.editor.pointLists().find(({ name }) => name === this.name).value;
  }

  get #fields() {
    return fieldsOf(rowsOf(this.#given)[this.row]);
  }

  get place() {
    return placesOf([this.#fields])[0].at;
  }

  /** A track has many positions, so it is not dragged. */
  get canMove() {
    return !this.#fields.track;
  }

  open() {
    const draft = new Draft(this.#fields);
    const otherForm = this.map.frame?.geographic
      ? ["x", "y", "z", "mgrs"]
      : [
          "lat",
          "lon",
          "alt",
          "mgrs",
          "antenna_height",
          "surroundings",
          "gain_dbi",
          "loss_db",
          "power_dbm",
          "sensitivity_dbm",
        ];
    if (!this.canMove) otherForm.push("lat", "lon", "alt", "x", "y", "z");
    const shown = this.list.fields.filter(({ name, schema }) => isScalar(schema) && !otherForm.includes(name));
    const rank = ({ name }) => ["weight", "id"].indexOf(name);
    const control = (field) => {
      const schema = field.name === "id" ? { type: "string" } : field.schema;
      const isPlain = ["lat", "lon", "x", "y"].includes(field.name);
      return scalarField(
        { name: field.name, schema: isPlain ? { type: "number" } : schema, path: [field.name] },
        draft,
      );
    };
    const refusal = make("p", { className: "error", role: "alert" });
    const onchange = () => {
      const fault = this.#faultIn(draft.body);
      clearErrors(form);
      fill(refusal, fault);
      if (!fault) this.#store({ ...draft.body });
    };
    const form = make("div", { onchange }, shown.sort((a, b) => rank(b) - rank(a)).map(control));
    const remove = button("Delete", () => this.remove());
    const storeTrack = (track) => this.#store({ ...Object.assign(draft.body, { track }) });
    const route = !this.canMove && routeFields(() => this.#fields.track, storeTrack, this);
    openPanel(labelOf(singular(this.name)), this.map.screenOf(this.place)[0], refusal, route, form, remove);
  }

  /** In its open panel. */
  showFault({ field, detail }) {
    const errors = [
      {
        pointer: field && byId("panel").querySelector(`[data-pointer="/${CSS.escape(field)}"]`) ? `/${field}` : "",
        detail,
      },
    ];
    showErrors(byId("panel"), errors, inside(byId("panel"), "[role=alert]"));
  }

  paint(context) {
    ring(context, this.map.screenOf(this.place));
  }

  moveTo(place) {
    this.#store({ ...this.#fields, ...positionOf(place, this.map.frame?.geographic) });
  }

  remove() {
    this.isGone = true;
    this.#store(undefined);
  }

  /** Only what would lose the point or mix it up with another. The service judges the rest. */
  #faultIn(fields) {
    const [{ id, at, geographic }] = placesOf([fields]);
    if (!at) return "Not kept: give a number for each coordinate.";
    if (geographic && (Math.abs(at[1]) > 90 || Math.abs(at[0]) > 360)) return "Not kept: that is not on the globe.";
    const isTaken = id != null && idsOf(this.#given, singular(this.name)).toSpliced(this.row, 1).includes(`${id}`);
    return isTaken && `Not kept: another point is named ${id}.`;
  }

  #store(fields) {
    const given = this.#given;
    const rows = rowsOf(given).toSpliced(this.row, 1, ...(fields ? [inFormOf(rowsOf(given)[this.row], fields)] : []));
    const changes = { [this.name]: this.list.single ? rows[0] : withRows(given, rows) };
    const { required_sites: required, sites, site_area: area } = this.editor.problem;
    if (Array.isArray(required) && (this.name === "sites" || (this.name === "sensors" && !sites && !area))) {
      /** @type {(string | string[])[][]} */
      const [before, after] = [given, rows].map((points) => idsOf(points, singular(this.name)));
      if (!fields) after.splice(this.row, 0, []);
      changes.required_sites = required.flatMap((site) => after[before.indexOf(`${site}`)] ?? site);
    }
    this.editor.edit(changes);
  }
}

export class ChosenArea {
  /**
   * @param {{name: string, row: number}} source
   * @param {Scene} scene
   */
  constructor({ name, row }, { editor, map }) {
    this.name = name;
    this.row = row;
    this.editor = editor;
    this.map = map;
  }

  /** One at each corner, and one in the middle of each side, which becomes a corner when it is moved. */
  handles() {
    const rings = polygonsOf(this.editor.problem[this.name])[this.row].map(opened);
    const all = rings.flatMap((corners, ring) =>
      corners.flatMap((place, index) => {
        const [here, next] = [place, corners[(index + 1) % corners.length]].map((corner) => this.map.screenOf(corner));
        const middle = here.map((value, axis) => (value + next[axis]) / 2);
        return [
          { ring, index, at: here, corners: 1 },
          { ring, index: index + 1, at: middle, corners: 0 },
        ];
      }),
    );
    const inView = all.filter(({ at }) => this.map.shows(at));
    return inView.length > MOST_HANDLES ? [] : inView;
  }

  open() {
    const help =
      "Drag a corner to move it, or the middle of a side to add one. Click a corner, or press C, to choose it.";
    const handles = this.handles();
    const x = handles.reduce((sum, { at }) => sum + at[0], 0) / handles.length;
    openPanel(
      labelOf(this.name),
      x,
      make("p", { className: "hint" }, help),
      button("Delete", () => this.remove()),
    );
  }

  paint(context) {
    for (const { at, corners } of this.handles()) square(context, at, corners ? 5 : 3);
  }

  remove() {
    this.isGone = true;
    this.change(0, () => []);
  }

  change(ring, change) {
    this.editor.edit({ [this.name]: withRing(this.editor.problem[this.name], this.row, ring, change) });
  }
}

export class ChosenCorner {
  canMove = true;

  /** @param {Handle} handle */
  constructor(area, handle) {
    this.area = area;
    this.handle = handle;
    /** @type {MapView} */
    this.map = area.map;
    this.place = this.map.placeAt(handle.at[0], handle.at[1]);
  }

  open() {
    if (!this.handle.corners) return this.area.open();
    openPanel(
      `Corner of ${labelOf(this.area.name).toLowerCase()}`,
      this.handle.at[0],
      button("Delete", () => this.remove()),
    );
  }

  paint(context) {
    this.area.paint(context);
    ring(context, this.map.screenOf(this.place));
  }

  moveTo(place) {
    const { ring, index, corners } = this.handle;
    Object.assign(this, { place, handle: { ring, index, corners: 1, at: this.map.screenOf(place) } });
    this.area.change(ring, (all) => all.toSpliced(index, corners, [...place, ...all[index % all.length].slice(2)]));
  }

  remove() {
    const { ring, index, corners } = this.handle;
    this.isGone = true;
    this.area.change(ring, (all) => all.toSpliced(index, corners));
  }
}
