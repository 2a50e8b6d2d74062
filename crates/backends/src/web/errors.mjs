// The one kind of error that the module throws.

/** @import { ErrorKind, ScalarType } from "./api.js" */
/** @import { Site } from "./manifest.js" */
import { isFloat, scalarOf } from "./scalars.mjs";

export class AlgizError extends Error {
  /**
   * @param {ErrorKind} kind
   * @param {string} message
   * @param {Site} [site]
   * @param {(boolean | number | bigint)[]} [values]
   */
  constructor(kind, message, site, values = []) {
    const calls = site?.calls ?? [];
    const stack = calls.map((it) => `\n  in \`${it.function}\`, called at ${placeOf(it)}`);
    super(site ? `${placeOf(site)}: ${message}${stack.join("")}` : message);
    this.name = "AlgizError";
    this.kind = kind;
    this.file = site?.file;
    this.line = site?.line;
    this.column = site?.column;
    this.text = site?.text;
    this.values = values;
    this.calls = calls;
  }
}

/** @param {{ file: string, line: number, column: number }} place */
function placeOf({ file, line, column }) {
  return `${file}:${line}:${column}`;
}

/**
 * The types of the holes in a site's message.
 * @param {Site} site
 */
export function holesOf(site) {
  return site.message.flatMap((part) => ("value" in part ? [part.value] : []));
}

/**
 * @param {Site} site
 * @param {bigint[]} bits For each hole.
 */
export function failureAt(site, bits) {
  const values = holesOf(site).map((type, at) => scalarOf(type, bits[at]));
  let next = 0;
  const parts = site.message.map((it) => ("text" in it ? it.text : show(it.value, values[next++])));
  const kind = site.kind === "limit" ? "unsupported" : /** @type {ErrorKind} */ (site.kind);
  return new AlgizError(kind, parts.join(""), site, values);
}

/**
 * A narrow float has as few digits as tell it from its neighbours.
 * @param {ScalarType} type
 * @param {boolean | number | bigint} value
 */
function show(type, value) {
  for (let count = 1; isFloat(type) && type !== "f64" && count <= 9; count++) {
    const short = Number(Number(value).toPrecision(count));
    if (Math.fround(short) === value) return String(short);
  }
  return String(value);
}
