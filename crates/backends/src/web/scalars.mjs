// The scalar types. Inside this module a scalar is its bits: a BigInt, zero above the type's width.

/** @import { ScalarType } from "./api.js" */
import { floatBits, floatOf, rounded } from "./floats.mjs";

/** @type {Record<ScalarType, { width: number, bytes: number, array: string }>} */
export const TYPES = {
  bool: { width: 1, bytes: 1, array: "Uint8Array" },
  i8: { width: 8, bytes: 1, array: "Int8Array" },
  i16: { width: 16, bytes: 2, array: "Int16Array" },
  i32: { width: 32, bytes: 4, array: "Int32Array" },
  i64: { width: 64, bytes: 8, array: "BigInt64Array" },
  u8: { width: 8, bytes: 1, array: "Uint8Array" },
  u16: { width: 16, bytes: 2, array: "Uint16Array" },
  u32: { width: 32, bytes: 4, array: "Uint32Array" },
  u64: { width: 64, bytes: 8, array: "BigUint64Array" },
  f16: { width: 16, bytes: 2, array: "Float16Array" },
  f32: { width: 32, bytes: 4, array: "Float32Array" },
  f64: { width: 64, bytes: 8, array: "Float64Array" },
};

/** @param {ScalarType} type */
export function isFloat(type) {
  return type[0] === "f";
}

/**
 * The mathematical value of an integer, or 0 or 1 for a `bool`.
 * @param {ScalarType} type
 * @param {bigint} bits
 */
export function integerOf(type, bits) {
  return type[0] === "i" ? BigInt.asIntN(TYPES[type].width, bits) : bits;
}

/**
 * @param {ScalarType} type
 * @param {bigint} integer
 */
export function wrap(type, integer) {
  return BigInt.asUintN(TYPES[type].width, integer);
}

/**
 * @param {ScalarType} type
 * @param {bigint} integer
 */
export function holds(type, integer) {
  return integerOf(type, wrap(type, integer)) === integer;
}

/**
 * A float truncates to an integer and then wraps. NaN and values beyond 64 bits give 0.
 * @param {ScalarType} from
 * @param {ScalarType} to
 * @param {bigint} bits
 */
export function convert(from, to, bits) {
  if (from === to) return bits;
  if (!isFloat(from)) {
    const integer = integerOf(from, bits);
    if (to === "bool") return BigInt(integer !== 0n);
    return isFloat(to) ? rounded(to, integer, 0) : wrap(to, integer);
  }
  const x = floatOf(from, bits);
  if (to === "bool") return BigInt(x !== 0);
  if (isFloat(to)) return floatBits(to, x);
  return Math.abs(x) < 2 ** 64 ? wrap(to, BigInt(Math.trunc(x))) : 0n;
}

/**
 * A scalar as callers see it.
 * @param {ScalarType} type
 * @param {bigint} bits
 */
export function scalarOf(type, bits) {
  if (type === "bool") return bits !== 0n;
  if (isFloat(type)) return floatOf(type, bits);
  return TYPES[type].width === 64 ? integerOf(type, bits) : Number(integerOf(type, bits));
}

/**
 * The bits of a caller's scalar, if it is one of this type.
 * @param {ScalarType} type
 * @param {unknown} value
 */
export function scalarBits(type, value) {
  if (type === "bool") return typeof value === "boolean" ? BigInt(value) : undefined;
  if (isFloat(type)) return typeof value === "number" ? floatBits(type, value) : undefined;
  const integer = typeof value === "number" && Number.isSafeInteger(value) ? BigInt(value) : value;
  return typeof integer === "bigint" && holds(type, integer) ? wrap(type, integer) : undefined;
}

/**
 * The 32-bit words in which a kernel gets a scalar, the low one first.
 * @param {ScalarType} type
 * @param {bigint} bits
 */
export function wordsOf(type, bits) {
  const low = Number(bits & 0xffffffffn);
  return TYPES[type].width === 64 ? [low, Number(bits >> 32n)] : [low];
}

/**
 * The bits of the scalar that starts at `start`.
 * @param {ScalarType} type
 * @param {ArrayBuffer} memory
 * @param {number} start
 */
export function bitsAt(type, memory, start) {
  const bytes = new Uint8Array(memory, start, TYPES[type].bytes);
  const bits = bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  return wrap(type, bits);
}
