// Runs a function of the plan. Calls are kept on a stack of our own, so none overflows the engine's.

/** @import { Arg, MemoryStep, PlanFunction, Slot, Step } from "./manifest.js" */
/** @import { Operation } from "./operations.mjs" */
/** @import { Allocation } from "./pool.mjs" */
/** @import { Queue } from "./queue.mjs" */
import { AlgizError, failureAt } from "./errors.mjs";
import { operation } from "./operations.mjs";
import { TYPES, bitsAt, convert, wordsOf } from "./scalars.mjs";

/** The most calls that may be unfinished at once. */
const MAX_CALL_DEPTH = 1 << 20;

/** @typedef {bigint | Allocation | null} Held What a register or a buffer variable holds. */

/**
 * Takes over the references in `args`, and gives those in its results.
 * @param {Queue} queue
 * @param {number} index
 * @param {Held[]} args
 * @returns {Promise<Held[]>}
 */
export async function execute(queue, index, args) {
  const { functions } = queue.gpu.manifest;
  let frame = new Frame(functions[index], args, []);
  const frames = [frame];
  try {
    for (;;) {
      const step = frame.code.steps[frame.next++];
      if (step.step === "call" && functions[step.function].is_constant) {
        frame.put(step.outs, await constant(queue, step.function, frame.take(step.args)));
      } else if (step.step === "call") {
        if (frames.length > MAX_CALL_DEPTH) {
          throw new AlgizError("unsupported", `calls are nested more than ${MAX_CALL_DEPTH} deep`);
        }
        frame = new Frame(functions[step.function], frame.take(step.args), step.outs);
        frames.push(frame);
      } else if (step.step === "return") {
        const [results, { outs }] = [frame.take(step.args), frame];
        frames.pop()?.close();
        if (frames.length === 0) return results;
        frame = frames[frames.length - 1];
        frame.put(outs, results);
      } else {
        const wait = frame.run(step, queue);
        if (wait) await wait;
        if (queue.batch.isFull) await queue.batch.pause();
      }
    }
  } finally {
    // Other code may run before the caller goes on.
    queue.batch.submit();
    for (const unfinished of frames) unfinished.close();
  }
}

/**
 * References to the results of a top-level constant, which are kept once the device has computed them
 * without a failure. If two calls overlap and both compute it, both go on with the first to finish.
 * @param {Queue} queue
 * @param {number} index
 * @param {Held[]} args
 * @returns {Promise<Held[]>}
 */
async function constant(queue, index, args) {
  const { constants } = queue.gpu;
  let spare = args;
  try {
    if (!constants.has(index)) {
      spare = [];
      spare = await execute(queue, index, args);
      await queue.read([]);
      if (!constants.has(index)) constants.set(index, spare.splice(0));
    }
  } finally {
    releaseAll(spare);
  }
  const kept = constants.get(index) ?? [];
  return kept.map((value) => (typeof value === "bigint" ? value : (value?.retain() ?? null)));
}

/** @param {Held[]} values */
export function releaseAll(values) {
  for (const value of values) if (typeof value !== "bigint") value?.release();
}

/** @type {Map<PlanFunction, { registers: bigint[], operations: Operation[] }>} */
const prepared = new Map();

/**
 * The registers with which a call starts, and the operation of each `prim` step.
 * @param {PlanFunction} code
 */
function prepare(code) {
  const types = code.registers;
  const ready = { registers: types.map(() => 0n), operations: Array(code.steps.length) };
  for (const { register, bits } of code.constants) ready.registers[register] = BigInt(bits);
  for (const [at, it] of code.steps.entries()) {
    if (it.step === "prim")
      ready.operations[at] = operation(it.op, types[it.args[0]], types[it.out]);
  }
  prepared.set(code, ready);
  return ready;
}

/** One call of a function. */
class Frame {
  next = 0;

  /**
   * @param {PlanFunction} code
   * @param {Held[]} args
   * @param {Slot[]} outs Where the results go in the caller's frame.
   */
  constructor(code, args, outs) {
    const { registers, operations } = prepared.get(code) ?? prepare(code);
    this.code = code;
    this.outs = outs;
    this.operations = operations;
    this.registers = registers.slice();
    /** @type {(Allocation | null)[]} */
    this.buffers = code.buffers.map(() => null);
    this.put(code.params, args);
  }

  close() {
    releaseAll(this.buffers);
  }

  /**
   * @param {Arg[]} args
   * @returns {Held[]}
   */
  take(args) {
    const values = args.map((arg) => {
      if ("register" in arg) return this.registers[arg.register];
      return this.buffers["share" in arg ? arg.share : arg.move]?.retain() ?? null;
    });
    for (const arg of args) if ("move" in arg) this.#set(arg.move, null);
    return values;
  }

  /**
   * @param {Slot[]} slots
   * @param {Held[]} values
   */
  put(slots, values) {
    slots.forEach((slot, at) => {
      if ("register" in slot) this.registers[slot.register] = /** @type {bigint} */ (values[at]);
      else this.#set(slot.buffer, /** @type {Allocation | null} */ (values[at]));
    });
  }

  /**
   * Gives a promise only if the step has to wait.
   * @param {Exclude<Step, { step: "call" | "return" }>} step
   * @param {Queue} queue
   * @returns {Promise<unknown> | void}
   */
  run(step, queue) {
    const { registers } = this;
    switch (step.step) {
      case "prim": {
        const [a, b = a, c = a] = step.args;
        const apply = this.operations[this.next - 1];
        registers[step.out] = apply(registers[a], registers[b], registers[c]);
        return;
      }
      case "assign":
        return this.put(step.outs, this.take(step.args));
      case "jump":
      case "jump_unless":
        if (step.step === "jump" || !registers[step.cond]) this.next = step.to;
        return;
      case "check": {
        if (registers[step.holds]) return;
        const values = step.values.map((at) => registers[at]);
        throw failureAt(queue.gpu.manifest.sites[step.site], values);
      }
      case "mark":
        queue.gpu.stats[step.mark === "fill" ? "fills" : "copies"]++;
        return;
      case "sync":
        return queue.isUnchecked ? queue.read([]) : undefined;
      case "read":
        return this.#read(step, queue);
      case "dispatch":
        return this.#dispatch(step, queue);
      default:
        return this.#memoryStep(step, queue);
    }
  }

  /**
   * @param {Extract<Step, { step: "read" }>} step
   * @param {Queue} queue
   */
  async #read({ reads }, queue) {
    const contents = await queue.read(reads.map((it) => this.#span(it.buffer, it.index, 1)));
    for (const [at, { out, buffer }] of reads.entries()) {
      this.registers[out] = bitsAt(this.code.buffers[buffer], contents[at], 0);
    }
  }

  /**
   * @param {Extract<Step, { step: "dispatch" }>} step
   * @param {Queue} queue
   * @returns {Promise<void> | void}
   */
  #dispatch(step, queue) {
    const groups = this.#count(step.groups);
    if (groups === 0) return;
    if (!queue.gpu.kernels[step.module]) {
      // The step runs again when its kernel is ready.
      this.next--;
      queue.batch.submit();
      return queue.gpu.compile(step.module);
    }
    const args = step.args.flatMap((at) => this.#words(at));
    const buffers = step.buffers.map((at) => this.#buffer(at));
    queue.dispatch(step.module, groups, args, buffers);
  }

  /**
   * @param {MemoryStep} step
   * @param {Queue} queue
   */
  #memoryStep(step, queue) {
    const { batch } = queue;
    switch (step.step) {
      case "alloc": {
        const bytes = this.#count(step.len) * this.#elementBytes(step.buffer);
        this.#set(step.buffer, null);
        return this.#set(step.buffer, batch.allocate(bytes));
      }
      case "table":
        return this.#set(step.buffer, queue.table(step.table));
      case "release":
        return this.#set(step.buffer, null);
      case "unshare":
        this.buffers[step.buffer] &&= queue.unshare(this.#buffer(step.buffer));
        return;
      case "is_shared":
        this.registers[step.out] = BigInt(this.#buffer(step.buffer).isShared);
        return;
      case "zero":
        return batch.zero(this.#buffer(step.buffer));
      case "copy": {
        const len = this.#count(step.len);
        if (len === 0) return;
        const { allocation, start } = this.#span(step.from, step.from_start, len);
        return batch.copy(this.#span(step.to, step.to_start, len), allocation.binding, start);
      }
      case "write":
        return batch.write(this.#span(step.buffer, step.index, 1), this.#words(step.value));
    }
  }

  /**
   * @param {number} buffer
   * @param {Allocation | null} allocation
   */
  #set(buffer, allocation) {
    this.buffers[buffer]?.release();
    this.buffers[buffer] = allocation;
  }

  /** @param {number} buffer */
  #buffer(buffer) {
    const allocation = this.buffers[buffer];
    if (!allocation) throw new AlgizError("internal", `the plan's buffer ${buffer} is empty`);
    return allocation;
  }

  /**
   * @param {number} buffer
   * @param {number} start The register with the index of the first element.
   * @param {number} len
   */
  #span(buffer, start, len) {
    const bytes = this.#elementBytes(buffer);
    return this.#buffer(buffer).span(this.#count(start) * bytes, len * bytes);
  }

  /** @param {number} buffer */
  #elementBytes(buffer) {
    return TYPES[this.code.buffers[buffer]].bytes;
  }

  /** @param {number} register */
  #count(register) {
    return Number(convert(this.code.registers[register], "u64", this.registers[register]));
  }

  /** @param {number} register */
  #words(register) {
    return wordsOf(this.code.registers[register], this.registers[register]);
  }
}
