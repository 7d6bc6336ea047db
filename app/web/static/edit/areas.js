// Areas as lists of polygons, each a list of closed rings. Nothing here changes what it is given.

const isRing = (ring) => Array.isArray(ring) && ring.length > 2 && ring.every(isCorner);
const isCorner = (corner) => Array.isArray(corner) && Number.isFinite(corner[0]) && Number.isFinite(corner[1]);
const isPolygon = (rings) => Array.isArray(rings) && rings.length > 0 && rings.every(isRing);

/** Those of the feature that each polygon came from, such as a site's cost, so that an edit does not drop them. */
export const propertiesOf = new WeakMap();

/** Of any GeoJSON that the API takes. What is malformed is left for the service to point out. */
export function polygonsOf(area) {
  if (Array.isArray(area)) return area.flatMap(polygonsOf);
  const inner = area?.features ?? area?.geometries ?? area?.geometry;
  const given = area?.type === "MultiPolygon" ? area.coordinates : [area?.coordinates];
  const own = Array.isArray(given)
    ? given.filter(isPolygon).map((rings) => rings.map((ring) => closed(opened(ring))))
    : [];
  const polygons = inner ? polygonsOf(inner) : own;
  if (Object.keys(area?.properties ?? {}).length)
    for (const rings of polygons) propertiesOf.set(rings, area.properties);
  return polygons;
}

export function areaOf(polygons) {
  if (polygons.some((rings) => propertiesOf.has(rings))) {
    const feature = (rings) => ({
      type: "Feature",
      properties: propertiesOf.get(rings) ?? {},
      geometry: { type: "Polygon", coordinates: rings },
    });
    return { type: "FeatureCollection", features: polygons.map(feature) };
  }
  if (polygons.length > 1) return { type: "MultiPolygon", coordinates: polygons };
  return polygons.length ? { type: "Polygon", coordinates: polygons[0] } : undefined;
}

/** The vertices of each line in any GeoJSON. */
export function linesOf(value) {
  if (Array.isArray(value)) return value.flatMap(linesOf);
  const inner = value?.features ?? value?.geometries ?? value?.geometry;
  if (inner) return linesOf(inner);
  const lines = value?.type === "MultiLineString" ? value.coordinates : [value?.coordinates];
  return Array.isArray(lines) ? lines.filter((line) => Array.isArray(line) && line.length && line.every(isCorner)) : [];
}

export const roadsOf = (lines) => (lines.length ? { type: "MultiLineString", coordinates: lines } : undefined);

export const closed = (corners) => [...corners, corners[0]];
export const opened = (ring) => (String(ring[0]) === String(ring.at(-1)) ? ring.slice(0, -1) : ring);

/** With `change(corners)` applied to one ring. A ring left with under three corners goes, and an outline takes its holes. */
export function withRing(area, row, ring, change) {
  const polygons = polygonsOf(area);
  const corners = change(opened(polygons[row][ring]));
  if (corners.length >= 3) polygons[row][ring] = closed(corners);
  else if (ring) polygons[row].splice(ring, 1);
  else polygons.splice(row, 1);
  return areaOf(polygons);
}
