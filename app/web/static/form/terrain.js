// A problem's terrain: one of the service's elevation files, all of them, or a new one.

import { button, fill, make, prose } from "../dom.js";
import { filesNamed, terrainFiles, uploadTerrain } from "../ground/files.js";
import { count } from "../words.js";
import { Draft } from "./draft.js";
import { clearErrors, showErrors } from "./errors.js";
import { acceptDrops, chooseFiles, commitOnEnter, readEach } from "./files.js";
import { frame } from "./frame.js";
import { scalarField } from "./scalars.js";

export function terrainField(field, context) {
  const { draft, schemas } = context;
  const select = make("select");
  const settings = new Draft();
  const warnings = make("ul", { className: "warnings" });
  const options = make("details", { className: "file-options", hidden: true });
  const choose = button("File", async () => read(await chooseFiles()), {
    title: "GeoTIFF, SRTM .hgt, DTED or Esri ASCII",
  });
  const described = {
    ...field,
    schema: { description: "Choose or drop an elevation file. Links need a link budget too." },
  };
  const element = frame(described, select, [make("div", { className: "picker" }, select, choose), warnings, options]);
  let underWay = 0;
  /** @type {{pointer: string, detail: string}[]} */
  let faults = [];

  function list() {
    const current = draft.get(field.path);
    const choices = [["None: a smooth earth", undefined], ...terrainFiles().map(({ id, name }) => [name, [id]])];
    choices.push(["All files", "auto"]);
    const indexOfCurrent = () => choices.findIndex(([, value]) => String(value) === String(current));
    if (indexOfCurrent() < 0)
      choices.push([
        filesNamed(current)
          .map(({ name }) => name)
          .join(", ") || count([current].flat().length, "unknown file"),
        current,
      ]);
    fill(
      select,
      choices.map(([label]) => make("option", {}, label)),
    ).selectedIndex = indexOfCurrent();
    select.oninput = () => {
      draft.set(field.path, choices[select.selectedIndex][1]);
      fill(warnings);
    };
  }

  /** A file joins those already chosen, as the tiles of a region do; it replaces the made-up hills. */
  function read(files) {
    const batch = { files, ids: [] };
    settings.body = {};
    const asked = schemas.fileOptions("v1/terrain").filter(({ name }) => name !== "name");
    const fields = asked.map((option) => scalarField({ ...option, path: [option.name] }, settings));
    fill(options, make("summary", {}, `How to read ${files.map(({ name }) => name).join(", ")}`), fields).hidden =
      false;
    options.onchange = () => upload(batch);
    element.scrollIntoView({ block: "nearest" });
    return upload(batch);
  }

  /** `ids` are what these files gave when they were last read. Other drops may be under way. */
  async function upload(batch) {
    if (!underWay++) {
      faults = [];
      fill(warnings);
      clearErrors(element);
    }
    element.setAttribute("aria-busy", "true");
    const asked = { ...settings.body };
    const { found, errors } = await readEach(batch.files, (file) => uploadTerrain(file, asked)).finally(
      () => --underWay || element.removeAttribute("aria-busy"),
    );
    if (found.length) {
      const given = draft.get(field.path);
      const chosen = Array.isArray(given) ? given : filesNamed(given).map(({ id }) => id);
      const kept = chosen.filter((id) => id !== "demo" && !batch.ids.includes(id));
      batch.ids = found.map(({ id }) => id);
      draft.set(field.path, [...new Set([...kept, ...batch.ids])]);
    }
    warnings.append(...found.flatMap((one) => one.warnings).map((warning) => make("li", {}, prose(warning))));
    faults.push(...errors);
    list();
    showErrors(options, faults, element.querySelector(":scope > .errors"));
  }

  commitOnEnter(options);
  acceptDrops(element, read);
  context.fileReaders.set(field.name, { element, read });
  list();
  return element;
}
