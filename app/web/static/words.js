// Values as a person reads them.

const UNITS = { db: "dB", dbm: "dBm", dbi: "dBi", mhz: "MHz" };

/** @param {unknown} fault */
export const messageOf = (fault) => (fault instanceof Error ? fault.message : String(fault));

/** @param {string} name */
export function labelOf(name) {
  const words = name.replaceAll(/[_-]/g, " ").replace(/ (db[mi]?|mhz)$/, (_, unit) => `, ${UNITS[unit]}`);
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** @param {number} value */
export function number(value, digits = 6) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) return value.toExponential(digits - 1).replace(/\.?0*e/, "e");
  const rounding = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", rounding);
}

export const count = (amount, noun) => `${amount.toLocaleString("en-US")} ${noun}${amount === 1 ? "" : "s"}`;

export const distanceText = (metres) => (metres < 1000 ? `${number(metres, 3)} m` : `${number(metres / 1000, 3)} km`);

const MOST_LISTED = 12;

export function readable(value) {
  if (value == null) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return number(value);
  if (typeof value === "string") return value;
  const parts = Array.isArray(value)
    ? value.slice(0, MOST_LISTED).map(readable)
    : Object.entries(value)
        .slice(0, MOST_LISTED)
        .map(([name, inner]) => `${name}: ${readable(inner)}`);
  const more = Object.keys(value).length - parts.length;
  return parts.join(", ") + (more ? ` and ${number(more)} more` : "") || "none";
}

/** Two values as text, with as many digits as it takes to show that they differ. */
export function toldApart(one, other) {
  if (typeof one !== "number" || typeof other !== "number") {
    const texts = [readable(one), readable(other)];
    return texts[0] === texts[1] && one != null ? [JSON.stringify(one), JSON.stringify(other)] : texts;
  }
  let digits = 6;
  while (digits < 17 && one !== other && number(one, digits) === number(other, digits)) digits++;
  return [number(one, digits), number(other, digits)];
}

/** The largest of 1, 2 and 5 times a power of ten that is no more than `most`. */
export function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
}
