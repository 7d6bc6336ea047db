// The roads that vehicles on the ground keep to: drawing one, and saying who may use it.

import { button, make } from "../dom.js";
import { linesOf, roadsOf } from "./areas.js";
import { lineTool } from "./drawing.js";
import { dashes } from "./marks.js";
import { openPanel } from "./panel.js";

const TRUCK = { id: "truck", kind: "ground", speed: 8 };

export const takesRoads = (item) => item?.kind === "ground";

/** Each once, however many vehicles use it. */
export function roadsIn(editor) {
  const { items = [], lines } = editor.roadUsers() ?? {};
  return [...new Map(items.flatMap((item) => linesOf(item?.[lines])).map((line) => [`${line}`, line])).values()];
}

/** Gives a road to the items for which `uses(item, row)` holds, and takes it from the others. */
function share(editor, road, uses, added = []) {
  const { name, items, lines } = editor.roadUsers();
  const changed = [...items, ...added].map((item, row) => {
    const [all, isUsed] = [linesOf(item[lines]), uses(item, row)];
    const others = all.filter((line) => `${line}` !== `${road}`);
    return isUsed === others.length < all.length
      ? item
      : { ...item, [lines]: roadsOf(isUsed ? [...others, road] : others) };
  });
  editor.edit({ [name]: JSON.parse(JSON.stringify(changed)) });
}

export function roadTool(scene, onDone) {
  return lineTool("Click along a road or a trail.", scene, (road) => {
    share(scene.editor, road, takesRoads, scene.editor.roadUsers().items.some(takesRoads) ? [] : [TRUCK]);
    onDone(road);
  });
}

export class ChosenRoad {
  constructor(road, { editor, map }) {
    this.road = road;
    this.editor = editor;
    this.map = map;
  }

  open() {
    const { items, lines } = this.editor.roadUsers();
    const boxes = items.map((item) =>
      make("input", { type: "checkbox", checked: linesOf(item[lines]).some((line) => `${line}` === `${this.road}`) }),
    );
    const onchange = () => share(this.editor, this.road, (_, row) => boxes[row].checked);
    const users = items.map(
      (item, row) => takesRoads(item) && make("p", {}, make("label", {}, boxes[row], ` ${item.id}`)),
    );
    const help = make(
      "p",
      { className: "hint" },
      "The ticked vehicles may use this road. A vehicle that has roads keeps to them. Set its speed in the form.",
    );
    openPanel(
      "Road",
      this.map.screenOf(this.road[0])[0],
      help,
      make("div", { onchange }, users),
      button("Delete", () => this.remove()),
    );
  }

  paint(context) {
    dashes(
      context,
      this.road.map((place) => this.map.screenOf(place)),
    );
  }

  remove() {
    this.isGone = true;
    share(this.editor, this.road, () => false);
  }
}
