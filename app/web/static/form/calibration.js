// A range test: its log against the prediction, and the link budget that fits it.

import { ServiceError, postJson, send } from "../api.js";
import { button, byId, fill, make, prose, shape } from "../dom.js";
import { groundOf } from "../links/check.js";
import { count, number, roundLength } from "../words.js";
import { Draft } from "./draft.js";
import { showErrors } from "./errors.js";
import { acceptDrops, chooseFiles, commitOnEnter, readEach } from "./files.js";
import { frame } from "./frame.js";
import { scalarField } from "./scalars.js";

const ROUTE = "v1/measurements";
const ABOUT = "Drop a log of positions and signal, to fit the prediction to what your radios measured.";
const NOISE = {
  name: "noise_floor_dbm",
  schema: { type: "number", description: "Needed only for a log with SNR and no RSSI." },
};
const [SIDE, LEFT, TOP, MOST_MARKS] = [250, 44, 8, 1500];
let asked = 0;

/** `path` is that of the link budget. */
export function rangeTestField(path, context) {
  const fitted = Object.keys(context.draft.get([...path, "calibration"]) ?? {});
  const read = (files) => openFit(files, path, context);
  const choose = button("File", async () => read(await chooseFiles()));
  const summary = make("span", {}, fitted.length ? `Fitted: ${fitted.join(" and ")} links` : "Drop a file here");
  const forget = () => {
    context.draft.set([...path, "calibration"], undefined);
    context.reload();
  };
  const box = make(
    "div",
    { className: fitted.length ? "bulk" : "bulk empty" },
    summary,
    choose,
    fitted.length > 0 && button("Clear", forget),
  );
  const element = frame({ name: "range_test", schema: { description: ABOUT }, path: ["range_test"] }, choose, box);
  acceptDrops(element, read);
  context.fileReaders.set("range_test", { read });
  return element;
}

function openFit(files, path, { draft, schemas, reload }) {
  const [settings, options] = [new Draft(), byId("fit-options")];
  const fields = [...schemas.fileOptions(ROUTE), NOISE].map((option) =>
    scalarField({ ...option, path: [option.name] }, settings),
  );
  fill(
    options,
    make("summary", {}, `How to read ${files.map(({ name }) => name).join(", ")}`),
    make("div", { className: "scrolls" }, fields),
  ).open = false;
  commitOnEnter(options);

  async function fit() {
    const turn = ++asked;
    byId("use-fit").disabled = true;
    fill(byId("fit"), make("p", { className: "hint" }, "Working…"));
    const { errors, report, warnings } = await fitOf(files, settings.body, draft.get(["problem"]) ?? {});
    if (turn !== asked) return;
    const elsewhere = make("div", { role: "alert" });
    const notes = make(
      "ul",
      { className: "warnings" },
      warnings.map((text) => make("li", {}, prose(text))),
    );
    fill(byId("fit"), elsewhere, report && describe(report), notes);
    showErrors(options, errors, elsewhere);
    byId("use-fit").disabled = !report;
    byId("use-fit").onclick = () => {
      draft.set(path, report.link_budget);
      reload();
    };
  }

  options.onchange = fit;
  byId("fit-dialog").showModal();
  return fit();
}

async function fitOf(files, settings, problem) {
  const refused = (errors) => ({ errors, report: null, warnings: [] });
  if (!problem.link_budget)
    return refused([{ pointer: "", detail: "Choose the radios of the test under Preset first." }]);
  const { noise_floor_dbm, ...options } = settings;
  const read = async (body) =>
    (await send(`${ROUTE}?${new URLSearchParams(options)}`, { method: "POST", body })).json();
  const { found, errors } = await readEach(files, read);
  if (errors.length) return refused(errors);
  const measurements = found.flatMap((log) => log.measurements);
  try {
    const body = { link_budget: problem.link_budget, ...groundOf(problem), measurements, noise_floor_dbm };
    const report = await postJson("v1/calibrate", body);
    return { errors, report, warnings: [...found, report].flatMap(({ warnings }) => warnings) };
  } catch (fault) {
    if (!(fault instanceof ServiceError)) throw fault;
    return refused(fault.errors);
  }
}

function describe({ before, after, fits, residuals }) {
  const decibels = (value) => `${number(Math.abs(value), 2)} dB`;
  const way = before.bias_db > 0 ? "hopeful" : "gloomy";
  const verdict =
    before.error_db === null || after.error_db === null
      ? "The fit rests on which packets were heard."
      : `The prediction was ${decibels(before.bias_db)} too ${way} on average. Its error goes from ${decibels(before.error_db)} to ${decibels(after.error_db)} with the fit.`;
  const used = fits.map(
    ({ kind, readings, misses, places }) =>
      `${kind} links from ${count(readings, "reading")} at ${count(places, "place")}, ${number(misses)} of them missed`,
  );
  const known = residuals.filter((one) => one.before_db !== null && one.predicted_db !== null);
  const drawn = known.filter((_, row) => row % Math.ceil(known.length / MOST_MARKS) === 0);
  return [
    make("p", { className: "verdict" }, verdict),
    drawn.length > 0 &&
      make(
        "div",
        { className: "plots" },
        plot("Before", drawn, "before_db"),
        plot("With the fit", drawn, "predicted_db"),
      ),
    make(
      "p",
      { className: "hint" },
      "A dot above the line lost more than was predicted. Red is a missed packet, drawn at the radio's limit. A ring gives only a limit on the loss. Grey readings were left out. ",
      `The error with the fit is measured on ground that the fit had not seen. Fitted: ${used.join("; ")}.`,
      drawn.length < known.length && ` ${number(drawn.length)} readings are drawn.`,
    ),
  ];
}

function plot(title, readings, predicted) {
  const losses = readings.flatMap((one) => [one.measured_db, one.before_db, one.predicted_db]);
  const [low, high] = [Math.min(...losses) - 2, Math.max(...losses) + 2];
  const x = (loss) => LEFT + (SIDE * (loss - low)) / (high - low);
  const y = (loss) => TOP + (SIDE * (high - loss)) / (high - low);
  const step = roundLength((high - low) / 3);
  const ticks = Array.from({ length: 9 }, (_, row) => (Math.ceil(low / step) + row) * step).filter(
    (loss) => loss < high,
  );
  const label = (text, left, top, more) => shape("text", { x: left, y: top, "text-anchor": "middle", ...more }, text);
  const mark = (one) =>
    shape("circle", {
      class: one.used ? one.reading : "unused",
      cx: x(one[predicted]),
      cy: y(one.measured_db),
      r: 2.5,
    });
  const chart = shape(
    "svg",
    {
      viewBox: `0 0 ${LEFT + SIDE + 10} ${TOP + SIDE + 34}`,
      role: "img",
      "aria-label": `${title}: measured against predicted loss`,
    },
    shape("rect", { x: LEFT, y: TOP, width: SIDE, height: SIDE }),
    shape("line", { x1: x(low), y1: y(low), x2: x(high), y2: y(high) }),
    ticks.map((loss) => [label(number(loss), x(loss), TOP + SIDE + 13), label(number(loss), LEFT - 14, y(loss) + 4)]),
    label("Predicted loss, dB", LEFT + SIDE / 2, TOP + SIDE + 29),
    label("Measured loss, dB", -TOP - SIDE / 2, 11, { transform: "rotate(-90)" }),
    readings.map(mark),
  );
  return make("figure", {}, make("figcaption", {}, title), chart);
}
