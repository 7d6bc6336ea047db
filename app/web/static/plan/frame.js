// Between a map's grid and the problem's own positions: [x, y], or [lon, lat] in degrees.

/** @import { Grid, Position } from "../types.js" */

const { sin, cos, asin, atan2, hypot, sqrt, PI } = Math;
const RADIAN = PI / 180;
const EQUATOR = 6_378_137; // WGS84
const ECCENTRICITY_SQUARED = 0.00669437999014;
const MEAN_RADIUS = 6_371_009;
const REFINEMENTS = 4;

/** The same longitude, written within 180° of `near`. */
export const wrapped = (lon, near = 0) => lon - 360 * Math.round((lon - near) / 360);

export class Frame {
  /** @param {Grid} grid */
  constructor({ geographic, unit, centre, centre_xy: offset }) {
    this.geographic = geographic;
    this.unit = unit;
    this.centre = centre;
    this.offset = offset;
    /** @type {(place: Position) => Position} */
    this.project = geographic ? projectionAbout(centre) : ([x, y]) => [x - centre[0], y - centre[1]];
  }

  toGrid(place) {
    const [east, north] = this.project(place);
    return [east / this.unit + this.offset[0], north / this.unit + this.offset[1]];
  }

  toPlace(xy) {
    const flat = xy.map((value, axis) => (value - this.offset[axis]) * this.unit);
    if (!this.geographic) return flat.map((value, axis) => value + this.centre[axis]);
    // A sphere's inverse is within 0.7%, so each round of aiming off gains two digits.
    let [aim, place] = [flat, onSphere(this.centre, flat)];
    for (let round = 0; round < REFINEMENTS; round++) {
      const reached = this.project(place);
      aim = aim.map((value, axis) => value + flat[axis] - reached[axis]);
      place = onSphere(this.centre, aim);
    }
    return place;
  }
}

/** West, south, east and north of a viewport, widened on each side by a share of it. */
export function extentOf(frame, view, spare = 0) {
  const placeAt = (across, down) => frame.toPlace(view.gridAt(across * view.width, down * view.height));
  const shares = [-spare, 0.25, 0.5, 0.75, 1 + spare];
  const places = shares.flatMap((across) => shares.map((down) => placeAt(across, down)));
  const [middle] = placeAt(0.5, 0.5);
  const axes = [places.map(([lon]) => wrapped(lon, middle)), places.map(([, lat]) => lat)];
  return [Math.min, Math.max].flatMap((pick) => axes.map((values) => pick(...values)));
}

/** The mean of lon/lat pairs, taken in space so that no meridian is an edge. */
export function middleOf(places) {
  let [x, y, z] = [0, 0, 0];
  for (const place of places) {
    const point = earthCentred(place);
    x += point[0];
    y += point[1];
    z += point[2];
  }
  return [atan2(y, x) / RADIAN, atan2(z, (1 - ECCENTRICITY_SQUARED) * hypot(x, y)) / RADIAN];
}

function earthCentred([lon, lat]) {
  const normal = EQUATOR / sqrt(1 - ECCENTRICITY_SQUARED * sin(lat * RADIAN) ** 2);
  const fromAxis = normal * cos(lat * RADIAN);
  const up = normal * (1 - ECCENTRICITY_SQUARED) * sin(lat * RADIAN);
  return [fromAxis * cos(lon * RADIAN), fromAxis * sin(lon * RADIAN), up];
}

/** Azimuthal equidistant, in metres. The way over the ellipsoid is taken as the circular arc on its chord. */
function projectionAbout(centre) {
  const origin = earthCentred(centre);
  const [lon, lat] = centre.map((degrees) => degrees * RADIAN);
  const [sinLon, cosLon, sinLat, cosLat] = [sin(lon), cos(lon), sin(lat), cos(lat)];
  return (place) => {
    const point = earthCentred(place);
    const x = point[0] - origin[0];
    const y = point[1] - origin[1];
    const z = point[2] - origin[2];
    const outward = cosLon * x + sinLon * y;
    const east = cosLon * y - sinLon * x;
    const north = cosLat * z - sinLat * outward;
    const aside = sqrt(east * east + north * north);
    const angle = 2 * atan2(-(cosLat * outward + sinLat * z), aside);
    const stretch = aside < 1 ? 1 : angle / sin(angle);
    return [east * stretch, north * stretch];
  };
}

/**
 * @param {Position} centre
 * @param {Position} flat
 */
function onSphere([lon, lat], [east, north]) {
  const [angle, bearing, from] = [Math.min(hypot(east, north) / MEAN_RADIUS, PI), atan2(east, north), lat * RADIAN];
  const rise = sin(from) * cos(angle) + cos(from) * sin(angle) * cos(bearing);
  const turn = atan2(sin(bearing) * sin(angle), cos(from) * cos(angle) - sin(from) * sin(angle) * cos(bearing));
  return [wrapped(lon + turn / RADIAN), asin(Math.min(Math.max(rise, -1), 1)) / RADIAN];
}
