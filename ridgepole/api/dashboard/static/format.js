// Numbers, sizes and times as people read them.

export const count = (value) => (value == null ? "–" : value.toLocaleString("en"));

export const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  const value = size / 1000 ** power;
  return `${value.toFixed(power && value < 10 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export function duration(seconds) {
  if (seconds == null) return "–";
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

export const moment = (text) =>
  new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

const ACRONYMS = { crs: "CRS", id: "ID", lod: "LoD", rmse: "RMSE", pdal: "PDAL", bbox: "box" };

/** `output_crs` as "Output CRS". */
export function label(name) {
  const text = name
    .split(/[_-]/)
    .map((word) => (Object.hasOwn(ACRONYMS, word) ? ACRONYMS[word] : word))
    .join(" ");
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export const fileName = (location) =>
  location
    .replace(/[\\/]+$/, "")
    .split(/[\\/]/)
    .pop();

/** Any JSON value on one line. */
export function plain(value) {
  if (value == null) return "–";
  if (Array.isArray(value)) return value.map(plain).join(", ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}
