// Checks a caller's arguments against their types, and lists the scalars and arrays in them. Nothing
// here touches the device, so a wrong argument changes nothing.

/** @import { ScalarType } from "./api.js" */
/** @import { DeviceArray } from "./arrays.mjs" */
/** @import { Gpu } from "./gpu.mjs" */
/** @import { Layout, ValueType } from "./manifest.js" */
import { byteCount, holdings } from "./arrays.mjs";
import { AlgizError } from "./errors.mjs";
import { Allocation, wholeWords } from "./pool.mjs";
import { TYPES, isFloat, scalarBits } from "./scalars.mjs";

/** The most elements that an array may have along one dimension. */
const MAX_ELEMENTS = 2 ** 48;

/**
 * @typedef {object} ArrayArgument
 * @property {number[]} shape
 * @property {Uint8Array | Allocation} contents No reference is taken yet.
 * @property {DeviceArray} [moved] To be released by the call.
 */

/**
 * @param {Gpu} gpu
 * @param {Layout} layout
 * @param {unknown} value
 * @param {string} place How to name the value in an error.
 * @returns {(bigint | ArrayArgument)[]}
 */
export function flatten(gpu, layout, value, place) {
  if ("value" in layout) {
    const type = layout.value;
    if (type.rank > 0) return [arrayArgument(gpu, type, value, place)];
    return [scalarBits(type.elem, value) ?? refuse(place, scalarName(type.elem), value)];
  } else if ("tuple" in layout) {
    const { length } = layout.tuple;
    if (!Array.isArray(value) || value.length !== length) {
      refuse(place, `a tuple, as an array of ${length}`, value);
    }
    return layout.tuple.flatMap((part, at) => flatten(gpu, part, value[at], `${place}[${at}]`));
  } else if ("record" in layout) {
    const names = layout.record.map(([name]) => name);
    if (!isObject(value)) refuse(place, `an object with the fields ${names.join(", ")}`, value);
    return layout.record.flatMap(([name, it]) => flatten(gpu, it, value[name], `${place}.${name}`));
  }
  const { name, values } = layout.opaque;
  if (!isObject(value) || value.opaque !== name) refuse(place, `a result of type ${name}`, value);
  return flatten(
    gpu,
    { tuple: values.map((it) => ({ value: it })) },
    value.values,
    `${place}.values`,
  );
}

/**
 * @param {Gpu} gpu
 * @param {ValueType} type
 * @param {unknown} value
 * @param {string} place
 * @returns {ArrayArgument}
 */
export function arrayArgument(gpu, { elem, rank }, value, place) {
  const elementBytes = TYPES[elem].bytes;
  if (!isObject(value) || !("shape" in value)) {
    if (rank > 1) refuse(place, `{ data, shape } with ${rank} sizes`, value);
    const contents = elementsOf(gpu, elem, value, place);
    return { shape: [contents.length / elementBytes], contents };
  }
  const shape = Array.isArray(value.shape) ? [...value.shape] : [];
  const isSize = (/** @type {number} */ it) =>
    Number.isInteger(it) && it >= 0 && it <= MAX_ELEMENTS;
  if (shape.length !== rank || !shape.every(isSize)) {
    refuse(`${place}.shape`, rank === 1 ? "one size" : `${rank} sizes`, value.shape);
  }
  const bytes = byteCount(elem, shape);
  if ("buffer" in value) {
    const moved = /** @type {DeviceArray | undefined} */ (value.moved);
    return { shape, contents: onDevice(gpu, elem, bytes, moved ?? value, place), moved };
  }
  const contents = elementsOf(gpu, elem, value.data, `${place}.data`);
  if (contents.length !== bytes) {
    const has = `${place}.data has ${contents.length / elementBytes} elements`;
    throw new AlgizError("usage", `${has}, but its shape is [${shape.join(", ")}]`);
  }
  return { shape, contents };
}

/**
 * @param {Gpu} gpu
 * @param {ScalarType} type
 * @param {unknown} value
 * @param {string} place
 */
function elementsOf(gpu, type, value, place) {
  const { array, bytes } = TYPES[type];
  if (Array.isArray(value)) {
    gpu.pool.checkSize(value.length * bytes);
    const contents = new Uint8Array(value.length * bytes + 8);
    const view = new DataView(contents.buffer);
    for (const [at, it] of value.entries()) {
      const bits = scalarBits(type, it) ?? refuse(`${place}[${at}]`, scalarName(type), it);
      // The next element overwrites what is too much.
      view.setBigUint64(at * bytes, bits, true);
    }
    return contents.subarray(0, -8);
  }
  // Unlike `instanceof`, the tag is the same for an array from another frame.
  if (!ArrayBuffer.isView(value) || tagOf(value).replace("Clamped", "") !== array) {
    refuse(place, `[]${type}, as ${array} or an array of scalars`, value);
  }
  gpu.pool.checkSize(value.byteLength);
  const contents = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return type === "bool" ? contents.map((byte) => Math.min(byte, 1)) : contents;
}

/**
 * An array of another module is borrowed like any buffer of the caller's.
 * @param {Gpu} gpu
 * @param {ScalarType} type
 * @param {number} bytes
 * @param {{ type?: unknown, device?: unknown, buffer?: unknown }} array
 * @param {string} place
 */
function onDevice(gpu, type, bytes, array, place) {
  const { buffer, device = gpu.device } = array;
  if (array.type !== type) refuse(`${place}.type`, `"${type}"`, array.type);
  if (device !== gpu.device) throw new AlgizError("usage", `${place} is on another device`);
  const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC;
  if (!(buffer instanceof GPUBuffer) || (buffer.usage & usage) !== usage) {
    refuse(`${place}.buffer`, "a GPUBuffer with the usages STORAGE and COPY_SRC", buffer);
  }
  if (buffer.size < wholeWords(bytes)) {
    const has = `${place}.buffer has ${buffer.size} bytes`;
    throw new AlgizError("usage", `${has}, but the shape needs ${wholeWords(bytes)}`);
  }
  gpu.pool.checkSize(bytes);
  // A binding may not be empty.
  return holdings.get(array) ?? (bytes ? new Allocation(buffer, bytes) : new Uint8Array());
}

/**
 * @param {string} place
 * @param {string} expected
 * @param {unknown} found
 * @returns {never}
 */
export function refuse(place, expected, found) {
  throw new AlgizError("usage", `${place} must be ${expected}, but is ${describe(found)}`);
}

/** @param {ScalarType} type */
function scalarName(type) {
  if (type === "bool") return "a boolean";
  if (isFloat(type)) return `a number (${type})`;
  return `${TYPES[type].width === 64 ? "a BigInt or a safe integer" : "an integer"} that fits ${type}`;
}

/**
 * @param {unknown} value
 * @returns {string}
 */
function describe(value) {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 40));
  if (typeof value === "bigint") return `${value}n`;
  if (Object(value) !== value) return String(value);
  if (!Array.isArray(value)) return `of type ${tagOf(value)}`;
  const isShort = value.length <= 8 && !value.some(isObject);
  return isShort ? `[${value.map(describe).join(", ")}]` : `an array of ${value.length}`;
}

/** @param {unknown} value */
function tagOf(value) {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/**
 * @param {unknown} value
 * @returns {value is Record<string, unknown>}
 */
export function isObject(value) {
  return typeof value === "object" && value !== null;
}
