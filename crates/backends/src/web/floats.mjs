// Floats of the three widths as bits, and the operations that must round exactly once.

/** @import { ScalarType } from "./api.js" */

const scratch = new DataView(new ArrayBuffer(8));

/**
 * The bits of a type's fraction, the exponent of its least number, its sign and its infinity.
 * @param {ScalarType} type
 */
export function floatFormat(type) {
  return type === "f64" ? DOUBLE : type === "f32" ? SINGLE : HALF;
}

const HALF = { fraction: 10, least: -24, sign: 1n << 15n, infinity: 0x1fn << 10n };
const SINGLE = { fraction: 23, least: -149, sign: 1n << 31n, infinity: 0xffn << 23n };
const DOUBLE = { fraction: 52, least: -1074, sign: 1n << 63n, infinity: 0x7ffn << 52n };

/**
 * @param {ScalarType} type
 * @param {bigint} bits
 * @returns {number}
 */
export function floatOf(type, bits) {
  if (type !== "f16") {
    scratch.setBigUint64(0, bits);
    return type === "f64" ? scratch.getFloat64(0) : scratch.getFloat32(4);
  }
  const [exponent, fraction] = [(Number(bits) >> 10) & 31, Number(bits) & 1023];
  const sign = bits & HALF.sign ? -1 : 1;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return (sign * (exponent ? (1024 + fraction) * (1 << (exponent - 1)) : fraction)) / (1 << 24);
}

/**
 * The bits of the float nearest to `x`.
 * @param {ScalarType} type
 * @param {number} x
 * @returns {bigint}
 */
export function floatBits(type, x) {
  if (type === "f64") {
    scratch.setFloat64(0, x);
    return scratch.getBigUint64(0);
  } else if (type === "f32") {
    scratch.setFloat32(0, x);
    return BigInt(scratch.getUint32(0));
  } else if (Number.isNaN(x)) {
    return 0x7e00n;
  }
  // An infinity comes apart as 2^1024, which rounds to infinity again.
  return Object.is(x, -0) ? HALF.sign : rounded(type, ...decompose(x));
}

/**
 * The bits of the float nearest to `integer * 2^exponent`. A tie goes to the even one.
 * @param {ScalarType} type
 * @param {bigint} integer
 * @param {number} exponent
 */
export function rounded(type, integer, exponent) {
  const { fraction, least, sign, infinity } = floatFormat(type);
  const size = integer < 0n ? -integer : integer;
  const top = exponent + size.toString(2).length - 1;
  let bits = 0n;
  if (size !== 0n && top >= least - 1) {
    const unit = Math.max(top - fraction, least);
    const shift = BigInt(unit - exponent);
    const nudge = shift > 0n ? (1n << (shift - 1n)) - 1n + ((size >> shift) & 1n) : 0n;
    // A leading one, or a carry out of the fraction, adds itself to the exponent.
    bits = (BigInt(unit - least) << BigInt(fraction)) + ((size + nudge) >> shift);
  }
  return (bits < infinity ? bits : infinity) | (integer < 0n ? sign : 0n);
}

/**
 * The bits of `a * b + c`.
 * @param {ScalarType} type
 * @param {number} a
 * @param {number} b
 * @param {number} c
 */
export function fusedMultiplyAdd(type, a, b, c) {
  if (!isOrdinary(a) || !isOrdinary(b)) return floatBits(type, a * b + c);
  if (!Number.isFinite(c)) return floatBits(type, c);
  const [[x, i], [y, j], [z, k]] = [a, b, c].map(decompose);
  const low = Math.min(i + j, k);
  return rounded(type, ((x * y) << BigInt(i + j - low)) + (z << BigInt(k - low)), low);
}

/**
 * The bits of `x * 2^power`.
 * @param {ScalarType} type
 * @param {number} x
 * @param {number} power
 */
export function scaled(type, x, power) {
  const [integer, exponent] = decompose(x);
  return isOrdinary(x) ? rounded(type, integer, exponent + power) : floatBits(type, x);
}

/** @param {number} x */
function isOrdinary(x) {
  return x !== 0 && Number.isFinite(x);
}

/**
 * @param {number} x
 * @returns {[integer: bigint, exponent: number]}
 */
function decompose(x) {
  const bits = floatBits("f64", Math.abs(x));
  const above = Math.max(Number((bits >> 52n) & 0x7ffn) - 1, 0);
  const integer = bits - (BigInt(above) << 52n);
  return [x < 0 ? -integer : integer, DOUBLE.least + above];
}
