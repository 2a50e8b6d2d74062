// The functions from a float to a float, by their names in a plan. `Math` lacks several.

/** @type {Record<string, (x: number) => number>} */
export const FLOAT_FUNCTIONS = {
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  exp: Math.exp,
  log: Math.log,
  log2: Math.log2,
  log10: Math.log10,
  log1p: Math.log1p,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  sin_pi: sinPi,
  cos_pi: (x) => sinPi(0.5 - (Math.abs(x) % 2)),
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  gamma,
  log_gamma: logGamma,
  erf,
  erfc,
  ceil: Math.ceil,
  floor: Math.floor,
  trunc: Math.trunc,
  round: roundToEven,
};

/** @param {number} x */
function roundToEven(x) {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

/** @param {number} x */
function sinPi(x) {
  const whole = roundToEven(x);
  const sine = Math.sin(Math.PI * (x - whole));
  return whole % 2 === 0 ? sine : 0 - sine;
}

/**
 * Maclaurin's series below 1, where it does not cancel.
 * @param {number} x
 * @returns {number}
 */
function erf(x) {
  if (Math.abs(x) >= 1) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  let sum = 0;
  for (let n = 20; n > 0; n--) sum = ((-x * x) / n) * (1 / (2 * n + 1) + sum);
  return (2 / Math.sqrt(Math.PI)) * x * (1 + sum);
}

/**
 * Laplace's continued fraction from 1 on.
 * @param {number} x
 * @returns {number}
 */
function erfc(x) {
  if (!(x >= 1)) return 1 - erf(x);
  if (x > 28) return 0;
  let fraction = x;
  for (let n = 256; n > 0; n--) fraction = x + n / 2 / fraction;
  // The square of `high` is exact.
  const high = Math.fround(x);
  const rest = Math.exp((high - x) * (high + x)) / (fraction * Math.sqrt(Math.PI));
  return Math.exp(-high * high) * rest;
}

/** From here on, these terms of Stirling's series are enough. */
const STIRLING_FROM = 12;
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];

/** @param {number} x */
function stirling(x) {
  return STIRLING.reduceRight((sum, term) => term + sum / (x * x)) / x;
}

/**
 * `x (x + 1) ... (x + count - 1)`
 * @param {number} x
 * @param {number} count
 */
function rising(x, count) {
  let product = 1;
  for (let n = 0; n < count; n++) product *= x + n;
  return product;
}

/**
 * @param {number} x
 * @returns {number}
 */
function gamma(x) {
  if (Math.abs(x) < 1e-17) return 1 / x;
  if (x > 172) return Infinity;
  if (x === Math.floor(x)) return x < 0 ? NaN : rising(1, x - 1);
  if (x < -190) return sinPi(x) < 0 ? -0 : 0;
  // The reflection would overflow, although the result does not.
  if (x < -170) return gamma(x + 20) / rising(x, 20);
  if (x < 0) return -Math.PI / (x * sinPi(x) * gamma(-x));
  const steps = Math.max(0, Math.ceil(STIRLING_FROM - x));
  const z = x + steps;
  const lost = x - (z - steps);
  const root = z ** ((z - 0.5) / 2);
  const correction = Math.sqrt(2 * Math.PI) * Math.exp(stirling(z) + lost * Math.log(z - 0.5));
  return (root * Math.exp(-z) * correction * root) / rising(x, steps);
}

/**
 * @param {number} x
 * @returns {number}
 */
function logGamma(x) {
  if (Math.abs(x) === Infinity || (x <= 0 && Number.isInteger(x))) return Infinity;
  if (Math.abs(x) < 1e-17) return -Math.log(Math.abs(x));
  if (Math.abs(x) < 170) return Math.log(Math.abs(gamma(x)));
  if (x < 0) return Math.log(Math.PI / Math.abs(x * sinPi(x))) - logGamma(-x);
  return (x - 0.5) * (Math.log(x) - 1) + (Math.log(2 * Math.PI) - 1) / 2 + stirling(x);
}
