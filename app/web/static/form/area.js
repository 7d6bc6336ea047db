// Polygons, from a map file or as GeoJSON.

import { areaOf, polygonsOf } from "../edit/areas.js";
import { count } from "../words.js";
import { uploadField } from "./upload.js";

const describe = (value) => count(polygonsOf(value).length, "polygon");
const AREA = { route: "v1/areas", member: "area", describe, split: polygonsOf, join: areaOf };

export function areaField(field, context) {
  const { element, read } = uploadField(field, context, AREA);
  context.fileReaders.set(field.name, { element, read });
  return element;
}
