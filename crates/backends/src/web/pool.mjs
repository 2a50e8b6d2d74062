// Buffers with reference counts, and the pool from which they are reused.
//
// A device works in order, so a buffer can be handed out again at once. It can be destroyed only
// when the commands that use it have been submitted.

/** @import { Stats } from "./api.js" */
import { AlgizError } from "./errors.mjs";

/** Up to this size, capacities are powers of two, so that sizes which vary still find a buffer. */
const SMALL = 1 << 20;
/** The pool may always keep this much. */
const SPARE = 64 << 20;

/** @typedef {{ allocation: Allocation, start: number, bytes: number }} Span */

/** @param {number} bytes */
export function wholeWords(bytes) {
  return Math.ceil(bytes / 4) * 4;
}

export class Allocation {
  references = 1;

  /**
   * @param {GPUBuffer} buffer
   * @param {number} bytes As asked for. The buffer has at least this many, in whole words.
   * @param {() => void} [recycle] Absent if the buffer is the caller's own.
   */
  constructor(buffer, bytes, recycle) {
    this.buffer = buffer;
    this.bytes = bytes;
    this.recycle = recycle;
  }

  get isShared() {
    return this.references > 1 || !this.recycle;
  }

  retain() {
    this.references++;
    return this;
  }

  release() {
    if (--this.references === 0) this.recycle?.();
  }

  /** The caller's buffer may be too large to bind whole. */
  get binding() {
    return { buffer: this.buffer, size: this.recycle ? undefined : wholeWords(this.bytes) };
  }

  /**
   * @param {number} start
   * @param {number} bytes
   * @returns {Span}
   */
  span(start, bytes) {
    if (start + bytes <= this.bytes) return { allocation: this, start, bytes };
    throw new AlgizError("internal", `${bytes} bytes at ${start} of a buffer of ${this.bytes}`);
  }
}

export class Pool {
  /** @type {GPUBuffer[]} The smallest first. */
  #free = [];
  /** @type {GPUBuffer[]} To be destroyed. */
  #retired = [];
  /** A buffer comes back only in the era in which it was handed out. */
  #era = 0;

  /**
   * @param {GPUDevice} device
   * @param {number} limit The size of the largest array.
   * @param {Stats} stats
   */
  constructor(device, limit, stats) {
    this.device = device;
    this.limit = limit;
    this.stats = stats;
  }

  /** @param {number} bytes */
  checkSize(bytes) {
    if (bytes <= this.limit) return;
    const needs = `an array needs ${BigInt(bytes)} bytes`;
    throw new AlgizError("memory", `${needs}, and this device's limit for one is ${this.limit}`);
  }

  /** @param {number} bytes */
  allocate(bytes) {
    this.checkSize(bytes);
    const power = 1 << (32 - Math.clz32(Math.max(bytes, 256) - 1));
    const [buffer, era] = [this.#find(bytes > SMALL ? wholeWords(bytes) : power), this.#era];
    this.stats.bytes += bytes;
    return new Allocation(buffer, bytes, () => {
      this.stats.bytes -= bytes;
      if (era === this.#era) this.#free.splice(this.#position(buffer.size + 1), 0, buffer);
      else this.#retired.push(buffer);
    });
  }

  /** Comes when no command is waiting to be submitted. */
  sweep() {
    for (const buffer of this.#retired.splice(0)) buffer.destroy();
  }

  /** Gives up every buffer made so far. After an error, any of them may be invalid. */
  reset() {
    this.#era++;
    this.#retired = this.#retired.concat(this.#free.splice(0));
    this.sweep();
  }

  /** @param {number} size */
  #find(size) {
    const at = this.#position(size);
    if (this.#free[at]?.size <= Math.min(1.25 * size, this.limit))
      return this.#free.splice(at, 1)[0];
    // What is free has not been wanted, so let it go before the total grows.
    let excess = this.#free.reduce((sum, it) => sum + it.size, 0) - Math.max(SPARE, 2 * size);
    while (excess > 0) {
      const [largest] = this.#free.splice(-1);
      this.#retired.push(largest);
      excess -= largest.size;
    }
    this.stats.allocations++;
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    return this.device.createBuffer({ size, usage });
  }

  /**
   * Of the first free buffer with at least this size.
   * @param {number} size
   */
  #position(size) {
    let [low, high] = [0, this.#free.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#free[middle].size < size) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
