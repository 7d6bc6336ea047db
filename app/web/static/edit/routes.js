// A team's route, drawn by hand: a track whose times follow from a speed.

import { button, fill, make } from "../dom.js";
import { Draft } from "../form/draft.js";
import { scalarField } from "../form/scalars.js";
import { placesOf } from "../plan/preview.js";
import { number } from "../words.js";
import { lineTool } from "./drawing.js";
import { freshId, positionOf, rowsOf, withRows } from "./points.js";

const WALKING_SPEED = 1.2; // metres a second
const PERIODS = 24;

const secondsOf = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
const tracksIn = (problem) => rowsOf(problem.sensors).flatMap((point) => (point?.track?.length ? [point.track] : []));

/** The time of the first period, as a number or in ISO 8601. */
function startOf(problem) {
  const stamps = tracksIn(problem)
    .map(([{ t }]) => t)
    .filter((time) => typeof time === "string");
  return problem.start ?? stamps.sort((a, b) => secondsOf(a) - secondsOf(b))[0] ?? 0;
}

/** The length of the way to each fix. */
function lengthsOf(track, frame) {
  const places = placesOf(track).map(({ at }) => frame.toGrid(at));
  let length = 0;
  return places.map(([x, y], row) => {
    if (row) length += Math.hypot(x - places[row - 1][0], y - places[row - 1][1]) * frame.unit;
    return length;
  });
}

/** A fix at the place of the one before it is dropped, since it would have the same time. */
function timed(track, start, speed, frame) {
  const times = lengthsOf(track, frame).map((length) => Math.round(1000 * (secondsOf(start) + length / speed)));
  const written = (time) => (typeof start === "string" ? new Date(time).toISOString() : time / 1000);
  return track
    .map((fix, row) => ({ ...fix, t: written(times[row]) }))
    .filter((_, row) => times[row] !== times[row - 1]);
}

/** The fields that make the periods last until `end`. A `period_length` that is set is kept. */
function periodsUntil(end, problem, geographic) {
  const duration = secondsOf(end) - secondsOf(startOf(problem));
  const unit = geographic && duration > 20 * 60 ? 60 : 1;
  const period_length = problem.period_length ?? unit * Math.max(Math.ceil(duration / (PERIODS - 1) / unit), 1);
  return { period_length, periods: Math.max(Math.ceil(duration / period_length), 0) + 1 };
}

/** `onDone` is given the new point's {name, row}. */
export function routeTool({ name }, scene, onDone) {
  const { editor, map } = scene;
  return lineTool("Click along the way that a team takes.", scene, (line) => {
    const [{ problem }, { geographic }] = [editor, map.frame];
    const fixes = line.map((place) => positionOf(place, geographic));
    const track = timed(fixes, startOf(problem), WALKING_SPEED, map.frame);
    const rows = [...rowsOf(problem[name]), { id: freshId("team", [problem[name]]), track }];
    const periods = problem.periods === undefined && periodsUntil(track.at(-1).t, problem, geographic);
    editor.edit({ [name]: withRows(problem[name], rows), ...periods });
    onDone({ name, row: rows.length - 1 });
  });
}

/** For the panel of a point with a track, which `current` gives and `store` takes. */
export function routeFields(current, store, { editor, map }) {
  const track = current();
  if (track.length < 2 || !placesOf(track).every(({ at }) => at)) return null;
  const duration = secondsOf(track.at(-1).t) - secondsOf(track[0].t);
  const draft = new Draft({
    speed: Number(((lengthsOf(track, map.frame).at(-1) ?? 0) / duration).toPrecision(3)),
    sets_off: track[0].t,
  });
  const isStamped = typeof track[0].t === "string";
  const fields = {
    speed: {
      type: "number",
      description: `${map.frame.geographic ? "In m/s. " : ""}A new speed applies to the whole route.`,
    },
    sets_off: {
      type: isStamped ? "string" : "number",
      description: map.frame.geographic && !isStamped ? "In seconds." : "",
    },
  };
  const note = make("p", { role: "status" });

  function tell() {
    const { problem } = editor;
    const needed = periodsUntil(current().at(-1).t, { period_length: 1, ...problem }, map.frame.geographic);
    const extend = () => {
      editor.edit(needed);
      tell();
    };
    fill(
      note,
      needed.periods > (problem.periods ?? 1) && [
        "This route ends after the last period. ",
        button(`Plan ${number(needed.periods)} periods`, extend),
      ],
    );
  }

  const onchange = (event) => {
    event.stopPropagation();
    const { speed, sets_off: start } = draft.body;
    if (!(speed > 0) || !Number.isFinite(secondsOf(start)) || isStamped !== (typeof start === "string")) {
      return fill(note, make("span", { className: "error" }, "Not kept: give a speed above 0, and a time."));
    }
    // A later start alone keeps the route's own pace and its rests.
    const shift = secondsOf(start) - secondsOf(current()[0].t);
    const later = (time) => (isStamped ? new Date(Date.parse(time) + 1000 * shift).toISOString() : time + shift);
    store(shift ? current().map((fix) => ({ ...fix, t: later(fix.t) })) : timed(current(), start, speed, map.frame));
    tell();
  };
  tell();
  return make(
    "div",
    { onchange },
    Object.entries(fields).map(([name, schema]) => scalarField({ name, schema, path: [name] }, draft)),
    note,
  );
}
