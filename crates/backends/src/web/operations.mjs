// The plan's scalar operations, from bits to bits. They mirror `PrimOp::apply`, which is the rule.

/** @import { ScalarType } from "./api.js" */
import { floatBits, floatFormat, floatOf, fusedMultiplyAdd, scaled } from "./floats.mjs";
import { FLOAT_FUNCTIONS } from "./functions.mjs";
import { TYPES, convert, holds, integerOf, isFloat, wrap } from "./scalars.mjs";

/** @typedef {(a: bigint, b: bigint, c: bigint) => bigint} Operation It ignores any extra. */

/**
 * @param {string} name
 * @param {ScalarType} type Of the first operand.
 * @param {ScalarType} result
 * @returns {Operation}
 */
export function operation(name, type, result) {
  if (name === "select") return (a, b, c) => (a ? b : c);
  if (name.startsWith("bits_as_")) return (a) => a;
  if (name.startsWith("to_")) return (a) => convert(type, result, a);
  if (isFloat(type)) return floatOperation(name, type);
  const apply = INTEGER_OPERATIONS[name];
  return (a, b) => wrap(result, BigInt(apply(integerOf(type, a), integerOf(type, b), type)));
}

/** @type {Record<string, (x: bigint | number, y: bigint | number) => boolean>} */
const COMPARISONS = {
  eq: (x, y) => x === y,
  ne: (x, y) => x !== y,
  lt: (x, y) => x < y,
  le: (x, y) => x <= y,
};

/**
 * On mathematical values. The result is wrapped afterwards.
 * @type {Record<string, (x: bigint, y: bigint, type: ScalarType) => bigint | number | boolean>}
 */
const INTEGER_OPERATIONS = {
  ...COMPARISONS,
  neg: (x) => -x,
  not: (x) => ~x,
  abs: (x) => (x < 0n ? -x : x),
  sign: (x) => Math.sign(Number(x)),
  pop_count: (x, _, type) => digits(type, x).replaceAll("0", "").length,
  leading_zeros: (x, _, type) => `${digits(type, x)}1`.indexOf("1"),
  trailing_zeros: (x, _, type) => TYPES[type].width - 1 - digits(type, x).lastIndexOf("1"),
  add: (x, y) => x + y,
  sub: (x, y) => x - y,
  mul: (x, y) => x * y,
  div: (x, y) => y && x / y - BigInt(roundsAway(x, y)),
  mod: (x, y) => y && (x % y) + (roundsAway(x, y) ? y : 0n),
  quot: (x, y) => y && x / y,
  rem: (x, y) => y && x % y,
  pow: (x, y) => (y < 0n ? 0n : wrappingPower(x, y)),
  min: (x, y) => (y < x ? y : x),
  max: (x, y) => (y > x ? y : x),
  and: (x, y) => x & y,
  or: (x, y) => x | y,
  xor: (x, y) => x ^ y,
  shl: (x, y, type) => x << shiftCount(type, y),
  shr: (x, y, type) => x >> shiftCount(type, y),
  shr_logical: (x, y, type) => wrap(type, x) >> shiftCount(type, y),
  mul_high: (x, y, type) => (x * y) >> BigInt(TYPES[type].width),
  within: (x, y) => 0n <= x && x < y,
  add_fits: (x, y, type) => holds(type, x + y),
  sub_fits: (x, y, type) => holds(type, x - y),
  mul_fits: (x, y, type) => holds(type, x * y),
  shl_fits: (x, y, type) => y >= 0n && holds(type, x << shiftCount(type, y)),
};

/** @type {(type: ScalarType, x: bigint) => string} */
const digits = (type, x) => wrap(type, x).toString(2).padStart(TYPES[type].width, "0");

/** @type {(x: bigint, y: bigint) => boolean} */
const roundsAway = (x, y) => x % y !== 0n && x < 0n !== y < 0n;

/** @type {(type: ScalarType, count: bigint) => bigint} */
const shiftCount = (type, count) =>
  count < 0n || count > TYPES[type].width ? BigInt(TYPES[type].width) : count;

/** @type {(base: bigint, exponent: bigint) => bigint} */
const wrappingPower = (base, exponent) => {
  if (exponent === 0n) return 1n;
  return wrap("u64", wrappingPower(base, exponent >> 1n) ** 2n * (exponent & 1n ? base : 1n));
};

/**
 * A double is wide enough that rounding its `+`, `-`, `*` and `/` again is right for any width.
 * @type {Record<string, (x: number, y: number) => number>}
 */
const FLOAT_ARITHMETIC = {
  ...FLOAT_FUNCTIONS,
  add: (x, y) => x + y,
  sub: (x, y) => x - y,
  mul: (x, y) => x * y,
  div: (x, y) => x / y,
  mod: (x, y) => (x % y !== 0 && x < 0 !== y < 0 ? (x % y) + y : x % y),
  // JavaScript gives NaN for these.
  pow: (x, y) => (x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y),
  atan2: Math.atan2,
  hypot: Math.hypot,
};

/**
 * @param {string} name
 * @param {ScalarType} type
 * @returns {Operation}
 */
function floatOperation(name, type) {
  const { sign } = floatFormat(type);
  /** @param {bigint} bits */
  const value = (bits) => floatOf(type, bits);
  /** @type {Record<string, Operation>} */
  const onBits = {
    neg: (a) => a ^ sign,
    abs: (a) => a & ~sign,
    sign: (a) => (value(a) ? floatBits(type, Math.sign(value(a))) : a),
    copy_sign: (a, b) => (a & ~sign) | (b & sign),
    is_nan: (a) => BigInt(Number.isNaN(value(a))),
    is_inf: (a) => BigInt(Math.abs(value(a)) === Infinity),
    min: (a, b) => (value(b) < value(a) || Number.isNaN(value(a)) ? b : a),
    max: (a, b) => (value(b) > value(a) || Number.isNaN(value(a)) ? b : a),
    ldexp: (a, b) => scaled(type, value(a), Number(integerOf("i32", b))),
    fma: (a, b, c) => fusedMultiplyAdd(type, value(a), value(b), value(c)),
    next_after: (a, b) => {
      const [x, y] = [value(a), value(b)];
      if (Number.isNaN(x) || Number.isNaN(y)) return floatBits(type, NaN);
      if (x === y) return b;
      if (x === 0) return (b & sign) | 1n;
      return x < y === x > 0 ? a + 1n : a - 1n;
    },
  };
  const [compare, compute] = [COMPARISONS[name], FLOAT_ARITHMETIC[name]];
  if (compare) return (a, b) => BigInt(compare(value(a), value(b)));
  return onBits[name] ?? ((a, b) => floatBits(type, compute(value(a), value(b))));
}
