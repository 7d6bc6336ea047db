// The line over the map that says what can be done next.

import { canMove } from "../whatif/move.js";

const BLANK = "There is no terrain here. Drop an elevation file, or type a real position into Go to.";

/** `tool` is the one in hand, if any. `wanted` names the other tools that this problem is likely to need. */
export function helpFor(scene, tool, wanted) {
  if (!scene.isPreview) return tool?.help ?? (scene.solved ? helpWithPlan(scene) : "");
  const { allLayers, ground } = scene.map;
  const now = tool?.help ?? (allLayers.length ? "Drag a point to move it. Click a point or an area to change it." : "");
  if (!allLayers.length && ground.isBlank) return `${now} ${BLANK}`;
  return wanted.length ? `${now} Then: ${[...wanted, "Solve"].join(", ")}.` : now;
}

function helpWithPlan(scene) {
  const { allLayers, frame } = scene.map;
  const node = allLayers.find(({ role }) => role === "node")?.figures[0];
  const things = frame?.geographic ? "a link, a sensor or a node" : "a sensor or a node";
  const drag = node && canMove(scene, node.feature) ? " Drag a node to try it elsewhere." : "";
  return `Click ${things} to look into it.${drag}`;
}
