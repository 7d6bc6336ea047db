// A problem's land cover, from files that the service stores.

import { coversNamed, noteCover } from "../ground/cover.js";
import { labelOf } from "../words.js";
import { uploadField } from "./upload.js";

const ABOUT = "Drop a map of woods and towns: WorldCover, NLCD, CORINE, or polygons with a `surroundings` property.";

export function coverField(field, context) {
  const how = { route: "v1/land-cover", member: "id", describe, split, join: (ids) => ids, onRead: noteCover };
  const { element, read } = uploadField({ ...field, schema: { description: ABOUT } }, context, how);
  context.fileReaders.set(field.name, { element, read });
  return element;
}

const split = (cover) => [cover ?? []].flat();

function describe(cover) {
  const told = ({ name, shares }) => {
    const kinds = Object.entries(shares).filter(([kind, share]) => kind !== "open" && share >= 0.005);
    return [name, ...kinds.map(([kind, share]) => `${Math.round(100 * share)}% ${labelOf(kind).toLowerCase()}`)].join(
      ", ",
    );
  };
  return coversNamed(cover).map(told).join("; ") || "Given";
}
