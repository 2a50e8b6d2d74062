// The device's side of one call: dispatches, readbacks and the failure record.

/** @import { Gpu, Kernel } from "./gpu.mjs" */
/** @import { Binding } from "./manifest.js" */
/** @import { Allocation, Span } from "./pool.mjs" */
import { Batch } from "./batch.mjs";
import { AlgizError, failureAt, holesOf } from "./errors.mjs";
import { wholeWords } from "./pool.mjs";
import { TYPES, bitsAt } from "./scalars.mjs";

/** The failure record before a call: serial number, site, whether a loop was cut short, probe. */
const RECORD_HEAD = [0, 0, 0, 4];

export class Queue {
  /** @type {Allocation | undefined} Made when a kernel first needs it. */
  #record;
  /** Whether a kernel may have written the record since it was last read. */
  isUnchecked = false;
  #serial = 0;

  /** @param {Gpu} gpu */
  constructor(gpu) {
    this.gpu = gpu;
    this.batch = new Batch(gpu);
  }

  /** @param {number} index */
  table(index) {
    const { tables, manifest } = this.gpu;
    let table = tables.get(index);
    if (!table) {
      const pairs = manifest.tables[index].bytes.match(/../g) ?? [];
      table = this.batch.upload(Uint8Array.from(pairs, (pair) => parseInt(pair, 16)));
      tables.set(index, table);
    }
    return table.retain();
  }

  /**
   * Trades a reference for the only one to the same contents. If it throws, nothing is traded.
   * @param {Allocation} allocation
   */
  unshare(allocation) {
    if (!allocation.isShared) return allocation;
    const copy = this.batch.allocate(allocation.bytes);
    this.gpu.stats.copies++;
    this.batch.copy(inWords(copy), allocation.binding, 0);
    allocation.release();
    return copy;
  }

  /**
   * @param {number} index Of a module that is compiled.
   * @param {number} groups At least one.
   * @param {number[]} args
   * @param {Allocation[]} buffers
   */
  dispatch(index, groups, args, buffers) {
    if (groups >= 2 ** 31) throw new AlgizError("unsupported", `cannot run ${groups} workgroups`);
    const [, ...bindings] = this.gpu.manifest.modules[index].bindings;
    this.#serial = (this.#serial % 0xffffffff) + 1;
    const words = [groups, this.#serial, ...args];
    /** @type {Allocation[]} */
    const bound = [];
    try {
      for (const { holds } of bindings) bound.push(this.#bind(holds, buffers, words));
      const kernel = /** @type {Kernel} */ (this.gpu.kernels[index]);
      const resources = bound.map((it) => it.binding);
      this.batch.dispatch(kernel, groups, words, resources);
      this.gpu.stats.dispatches++;
      for (const [at, { type, holds }] of bindings.entries()) {
        if (type !== "storage") continue;
        if (holds === "record") this.isUnchecked = true;
        else if ("packed" in holds) this.#unpack(bound[at], holds.packed, buffers);
      }
    } finally {
      for (const allocation of bound) allocation.release();
    }
  }

  /**
   * Waits for the device, and gives the bytes of each span unless a kernel has failed.
   * @param {Span[]} spans
   */
  async read(spans) {
    const record = this.isUnchecked && this.#record ? [inWords(this.#record)] : [];
    this.isUnchecked = false;
    this.gpu.stats.readbacks++;
    const contents = await this.batch.read([...record, ...spans]);
    for (const memory of contents.splice(0, record.length)) this.#checkRecord(memory);
    return contents;
  }

  close() {
    this.batch.submit();
    this.#record?.release();
  }

  /**
   * A reference to what a binding holds. A pack adds the starts of its members to `words`.
   * @param {Binding["holds"]} holds
   * @param {Allocation[]} buffers
   * @param {number[]} words
   */
  #bind(holds, buffers, words) {
    if (holds === "record") return (this.#record ??= this.#newRecord()).retain();
    if ("buffer" in holds) return buffers[holds.buffer].retain();
    const members = holds.packed.map((at) => inWords(buffers[at]));
    const pack = this.batch.allocate(members.reduce((sum, member) => sum + member.bytes, 0));
    let start = 0;
    for (const { allocation, bytes } of members) {
      this.batch.copy(pack.span(start, bytes), allocation.binding, 0);
      words.push(start / 4);
      start += bytes;
    }
    return pack;
  }

  /**
   * @param {Allocation} pack
   * @param {number[]} members
   * @param {Allocation[]} buffers
   */
  #unpack(pack, members, buffers) {
    let start = 0;
    for (const member of members.map((at) => inWords(buffers[at]))) {
      // The caller's own buffer is never written, and need not be writable.
      if (member.allocation.recycle) this.batch.copy(member, pack.binding, start);
      start += member.bytes;
    }
  }

  #newRecord() {
    const record = this.batch.allocate(4 * (RECORD_HEAD.length + this.gpu.valueWords));
    this.batch.zero(record);
    this.batch.write(record.span(0, 4 * RECORD_HEAD.length), RECORD_HEAD);
    return record;
  }

  /** @param {ArrayBuffer} record */
  #checkRecord(record) {
    const [serial, index, isCutShort] = new Uint32Array(record);
    // A loop that was cut short may itself have caused a check to fail.
    if (isCutShort) {
      throw new AlgizError(
        "unsupported",
        "the driver ended a long loop early; use another adapter",
      );
    }
    if (serial === 0) return;
    const site = this.gpu.manifest.sites[index];
    let start = 4 * RECORD_HEAD.length;
    const values = [];
    for (const type of holesOf(site)) {
      values.push(bitsAt(type, record, start));
      start += wholeWords(TYPES[type].bytes);
    }
    throw failureAt(site, values);
  }
}

/**
 * All of an array, with its padding.
 * @param {Allocation} allocation
 * @returns {Span}
 */
function inWords(allocation) {
  return { allocation, start: 0, bytes: wholeWords(allocation.bytes) };
}
