// Arrays as callers get them, on the host and on the device.

/** @import { ScalarType } from "./api.js" */
/** @import { Gpu } from "./gpu.mjs" */
/** @import { Allocation } from "./pool.mjs" */
import { Batch } from "./batch.mjs";
import { AlgizError } from "./errors.mjs";
import { TYPES } from "./scalars.mjs";

/**
 * @param {ScalarType} type
 * @param {readonly number[]} shape
 */
export function byteCount(type, shape) {
  return shape.includes(0) ? 0 : shape.reduce((bytes, size) => bytes * size, TYPES[type].bytes);
}

/**
 * @param {ScalarType} type
 * @param {readonly number[]} shape
 * @param {ArrayBuffer} memory
 */
export function hostArray(type, shape, memory) {
  const name = TYPES[type].array;
  /** @type {(new (memory: ArrayBuffer) => ArrayBufferView) | undefined} */
  const Data = Reflect.get(globalThis, name);
  if (!Data) throw new AlgizError("unsupported", `this browser has no ${name}`);
  return shape.length === 1 ? new Data(memory) : { data: new Data(memory), shape };
}

/** @type {WeakMap<object, Allocation>} The reference of each array that is not released. */
export const holdings = new WeakMap();

export class DeviceArray {
  #gpu;

  /**
   * @param {Gpu} gpu
   * @param {ScalarType} type
   * @param {readonly number[]} shape
   * @param {Allocation} allocation
   */
  constructor(gpu, type, shape, allocation) {
    this.#gpu = gpu;
    this.device = gpu.device;
    this.type = type;
    this.rank = shape.length;
    this.shape = Object.freeze([...shape]);
    holdings.set(this, allocation.retain());
    Object.freeze(this);
  }

  get buffer() {
    return this.#allocation.buffer;
  }

  async download() {
    const span = this.#allocation.span(0, byteCount(this.type, this.shape));
    const [memory] = await new Batch(this.#gpu).read([span]);
    return hostArray(this.type, this.shape, memory);
  }

  release() {
    holdings.get(this)?.release();
    holdings.delete(this);
  }

  move() {
    const { type, rank, shape, buffer } = this;
    return { type, rank, shape, buffer, moved: this };
  }

  get #allocation() {
    const allocation = holdings.get(this);
    if (!allocation) throw new AlgizError("usage", "this array has been released or moved");
    return allocation;
  }
}
