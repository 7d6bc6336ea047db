// A JSON document that a form edits in place.

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export class Draft {
  /** Where the tab keeps text that is being typed for it, if it does. */
  typingKey = "";

  /** @param {(path: string[]) => unknown} [onChange] */
  constructor(body = {}, onChange = () => {}) {
    this.body = body;
    this.onChange = onChange;
  }

  get(path) {
    return path.reduce((value, name) => value?.[name], this.body) ?? undefined;
  }

  /** Setting undefined removes the field, and any object that this leaves empty. */
  set(path, value) {
    this.put(path, value);
    this.onChange(path);
  }

  /** As `set`, and tells nobody. */
  put(path, value) {
    const owner = path.slice(0, -1);
    if (value !== undefined && !isObject(this.get(owner))) this.put(owner, {});
    const object = this.get(owner);
    if (value !== undefined) {
      object[path.at(-1)] = value;
    } else if (isObject(object)) {
      delete object[path.at(-1)];
      if (owner.length && !Object.keys(object).length) this.put(owner, undefined);
    }
  }
}
