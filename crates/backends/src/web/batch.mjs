// Gathers the commands of one call into few submissions, and catches the device's errors.
//
// Nothing is awaited while commands wait to be submitted. So calls can overlap and still share one
// pool, and no error scope of ours is open while the page's own code runs.

/** @import { Gpu, Kernel } from "./gpu.mjs" */
/** @import { Allocation, Span } from "./pool.mjs" */
import { AlgizError } from "./errors.mjs";
import { PARAMS_BYTES } from "./gpu.mjs";
import { wholeWords } from "./pool.mjs";

/** The host runs at most two batches of this many commands ahead of the device. */
const COMMANDS = 256;

/** @type {GPUErrorFilter[]} The innermost is reported first, since it causes the others. */
const SCOPES = ["validation", "internal", "out-of-memory"];

/** WebGPU copies only whole words. Here each thread owns one word of the destination. */
const COPY_BYTES = `
struct Span { to_start: u32, from_start: u32, bytes: u32 }
@group(0) @binding(0) var<uniform> span: Span;
@group(0) @binding(1) var<storage, read_write> destination: array<u32>;
@group(0) @binding(2) var<storage> source: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
  let at = span.to_start / 4 + id.y * grid.x * 64 + id.x;
  for (var byte = 0u; byte < 4; byte++) {
    // Before the start, this wraps to past the end.
    let offset = 4 * at + byte - span.to_start;
    if offset < span.bytes {
      let origin = span.from_start + offset;
      let value = source[origin / 4] >> (8 * (origin % 4));
      destination[at] = insertBits(destination[at], value, 8 * byte, 8);
    }
  }
}`;

export class Batch {
  /** @type {GPUCommandEncoder | undefined} Our error scopes are open while there is one. */
  #encoder;
  /** @type {GPUComputePassEncoder | undefined} */
  #pass;
  #commands = 0;
  #stagedBytes = 0;
  /** @type {Promise<GPUError | undefined>} The first error of the batches that were submitted. */
  #error = Promise.resolve(undefined);
  /** @type {Promise<unknown> | undefined} */
  #previous;

  /** @param {Gpu} gpu */
  constructor(gpu) {
    if (gpu.ended) throw gpu.ended;
    this.gpu = gpu;
  }

  get isFull() {
    return this.#commands >= COMMANDS || this.#stagedBytes >= PARAMS_BYTES;
  }

  /** @param {number} bytes */
  allocate(bytes) {
    this.#open();
    return this.gpu.pool.allocate(bytes);
  }

  /** @param {Uint8Array} bytes */
  upload(bytes) {
    // The queue writes before the commands of its next submission, and those came first.
    if (this.#commands > 0) this.submit();
    const [allocation, { queue }] = [this.allocate(bytes.length), this.gpu.device];
    const whole = bytes.length - (bytes.length % 4);
    queue.writeBuffer(allocation.buffer, 0, bytes, 0, whole);
    if (whole < bytes.length) {
      const last = Uint8Array.from({ length: 4 }, (_, at) => bytes[whole + at] ?? 0);
      queue.writeBuffer(allocation.buffer, whole, last);
    }
    return allocation;
  }

  /** @param {Allocation} allocation */
  zero({ buffer, bytes }) {
    this.#command().clearBuffer(buffer, 0, wholeWords(bytes));
  }

  /**
   * @param {Span} to
   * @param {number[]} words
   */
  write(to, words) {
    this.copy(to, { buffer: this.gpu.params }, this.#stage(words).offset);
  }

  /**
   * Fills `to` from another buffer, at any alignment.
   * @param {Span} to
   * @param {GPUBufferBinding} from
   * @param {number} fromStart
   */
  copy({ allocation, start, bytes }, from, fromStart) {
    if (bytes === 0) return;
    if ((start | fromStart | bytes) % 4 === 0) {
      this.#command().copyBufferToBuffer(from.buffer, fromStart, allocation.buffer, start, bytes);
      return;
    }
    this.#open();
    const { device } = this.gpu;
    const pipeline = (this.gpu.byteCopier ??= device.createComputePipeline({
      layout: "auto",
      compute: { module: device.createShaderModule({ code: COPY_BYTES }), entryPoint: "main" },
    }));
    const kernel = { pipeline, layout: pipeline.getBindGroupLayout(0) };
    const groups = Math.ceil(((start % 4) + bytes) / (4 * 64));
    this.dispatch(kernel, groups, [start, fromStart, bytes], [allocation.binding, from]);
  }

  /**
   * The grid may have a few more than `groups` workgroups.
   * @param {Kernel} kernel
   * @param {number} groups
   * @param {number[]} words
   * @param {GPUBufferBinding[]} bindings
   */
  dispatch({ pipeline, layout }, groups, words, bindings) {
    const [encoder, { device }] = [this.#open(), this.gpu];
    const resources = [this.#stage(words), ...bindings];
    const entries = resources.map((resource, binding) => ({ binding, resource }));
    const rows = Math.ceil(groups / device.limits.maxComputeWorkgroupsPerDimension);
    this.#commands++;
    this.#pass ??= encoder.beginComputePass();
    this.#pass.setPipeline(pipeline);
    this.#pass.setBindGroup(0, device.createBindGroup({ layout, entries }));
    this.#pass.dispatchWorkgroups(Math.ceil(groups / rows), rows);
  }

  submit() {
    if (!this.#encoder) return;
    const { device, params, staged, pool } = this.gpu;
    device.queue.writeBuffer(params, 0, staged, 0, this.#stagedBytes / 4);
    device.queue.submit([this.#command().finish()]);
    [this.#encoder, this.#commands, this.#stagedBytes] = [undefined, 0, 0];
    pool.sweep();
    const errors = SCOPES.map(() => device.popErrorScope().catch(() => null));
    this.#error = Promise.all([this.#error, ...errors]).then(
      (all) => all.find(Boolean) ?? undefined,
    );
  }

  /** Submits, and waits for the batch before. */
  async pause() {
    this.submit();
    const previous = this.#previous;
    this.#previous = this.gpu.device.queue.onSubmittedWorkDone().catch(() => {});
    await previous;
    if (this.gpu.ended) throw this.gpu.ended;
  }

  /**
   * Waits until all is done, and gives the bytes of each span.
   * @param {Span[]} spans
   */
  async read(spans) {
    const { device, params } = this.gpu;
    // Only a mapping shows that the device is not lost, so there is always one.
    const copies = spans.map((it) => this.#fetch(it.allocation.buffer, it.start, it.bytes));
    if (copies.length === 0) copies.push(this.#fetch(params, 0, 4));
    this.submit();
    try {
      // A mapping fails only after an error that is caught already, so this one is dropped.
      device.pushErrorScope("validation");
      const waits = copies.map((copy) => copy.mapAsync(GPUMapMode.READ));
      device.popErrorScope().catch(() => {});
      const outcomes = await Promise.allSettled([...waits, device.queue.onSubmittedWorkDone()]);
      await this.#check(outcomes.find((outcome) => outcome.status === "rejected"));
      return spans.map(({ start, bytes }, at) =>
        copies[at].getMappedRange().slice(start % 4, (start % 4) + bytes),
      );
    } finally {
      for (const copy of copies) copy.destroy();
    }
  }

  /** @param {PromiseRejectedResult | undefined} rejection */
  async #check(rejection) {
    const error = await this.#error;
    if (error) this.gpu.reset();
    if (this.gpu.ended) throw this.gpu.ended;
    if (error instanceof GPUOutOfMemoryError) {
      throw new AlgizError("memory", `the device is out of memory: ${error.message}`);
    }
    if (error) throw new AlgizError("internal", `the browser refused a command: ${error.message}`);
    if (rejection) throw new AlgizError("lost", `the device was lost: ${rejection.reason}`);
  }

  /**
   * Copies the words that hold these bytes to a buffer that can be mapped.
   * @param {GPUBuffer} buffer
   * @param {number} start
   * @param {number} bytes
   */
  #fetch(buffer, start, bytes) {
    const [encoder, size] = [this.#command(), wholeWords((start % 4) + bytes)];
    const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
    const copy = this.gpu.device.createBuffer({ size: Math.max(size, 4), usage });
    encoder.copyBufferToBuffer(buffer, start - (start % 4), copy, 0, size);
    return copy;
  }

  /**
   * Where the commands of this batch will find `words`.
   * @param {number[]} words
   */
  #stage(words) {
    const { device, params, staged } = this.gpu;
    const [offset, size] = [this.#stagedBytes, Math.ceil(words.length / 4) * 16];
    const alignment = device.limits.minUniformBufferOffsetAlignment;
    staged.set(words, offset / 4);
    this.#stagedBytes += Math.ceil(size / alignment) * alignment;
    return { buffer: params, offset, size };
  }

  /** The encoder, for a command that is not a dispatch. */
  #command() {
    this.#pass?.end();
    this.#pass = undefined;
    this.#commands++;
    return this.#open();
  }

  #open() {
    if (!this.#encoder) for (const scope of SCOPES) this.gpu.device.pushErrorScope(scope);
    return (this.#encoder ??= this.gpu.device.createCommandEncoder());
  }
}
