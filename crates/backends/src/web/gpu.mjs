// Opens a device, and keeps what the calls of one program share on it.

/** @import { Stats } from "./api.js" */
/** @import { Manifest } from "./manifest.js" */
/** @import { Allocation } from "./pool.mjs" */
import { AlgizError, holesOf } from "./errors.mjs";
import { Pool } from "./pool.mjs";
import { wordsOf } from "./scalars.mjs";

/** The most that a uniform binding may have. */
export const PARAMS_BYTES = 64 << 10;

/** @typedef {{ pipeline: GPUComputePipeline, layout: GPUBindGroupLayout }} Kernel */

export class Gpu {
  /** @type {Stats} */
  stats = { dispatches: 0, readbacks: 0, fills: 0, copies: 0, allocations: 0, bytes: 0 };
  /** @type {(Kernel | undefined)[]} Each is compiled when it first runs. */
  kernels = [];
  /** @type {Map<number, Allocation>} Each is uploaded at its first use. */
  tables = new Map();
  /** @type {Map<number, (bigint | Allocation | null)[]>} Their results, by function. */
  constants = new Map();
  /** @type {GPUComputePipeline | undefined} */
  byteCopier;
  /** @type {AlgizError | undefined} Why no more can be done. */
  ended;
  /** @type {Promise<Kernel>[]} */
  #compiling = [];

  /**
   * @param {GPUDevice} device
   * @param {Manifest} manifest
   * @param {string[]} sources The WGSL of each module.
   */
  constructor(device, manifest, sources) {
    checkLimits(device, manifest);
    this.device = device;
    this.manifest = manifest;
    this.sources = sources;
    const { maxBufferSize, maxStorageBufferBindingSize } = device.limits;
    const limits = [
      maxBufferSize,
      maxStorageBufferBindingSize,
      manifest.target.limits.buffer_bytes,
    ];
    this.pool = new Pool(device, Math.floor(Math.min(...limits) / 4) * 4, this.stats);
    const { UNIFORM, STORAGE, COPY_SRC, COPY_DST } = GPUBufferUsage;
    const usage = UNIFORM | STORAGE | COPY_SRC | COPY_DST;
    /** The parameters of a batch. It is full at `PARAMS_BYTES`, and one more step always fits. */
    this.params = device.createBuffer({ size: 2 * PARAMS_BYTES, usage });
    this.staged = new Uint32Array(this.params.size / 4);
    /** The most words that the values of a failure take. */
    this.valueWords = manifest.sites
      .map((site) => holesOf(site).flatMap((type) => wordsOf(type, 0n)).length)
      .reduce((a, b) => Math.max(a, b), 0);
  }

  /** @param {number} index */
  async compile(index) {
    this.kernels[index] = await (this.#compiling[index] ??= this.#kernel(index));
  }

  /** @param {number} index */
  async #kernel(index) {
    const { device } = this;
    const { entry_point: entryPoint, bindings } = this.manifest.modules[index];
    const visibility = GPUShaderStage.COMPUTE;
    const entries = bindings.map(({ binding, type }) => ({
      binding,
      visibility,
      buffer: { type },
    }));
    device.pushErrorScope("validation");
    const module = device.createShaderModule({ label: entryPoint, code: this.sources[index] });
    const layout = device.createBindGroupLayout({ entries });
    const pipeline = device.createComputePipelineAsync({
      layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
      compute: { module, entryPoint },
    });
    const refusal = device.popErrorScope().catch(() => null);
    try {
      return { pipeline: await pipeline, layout };
    } catch (error) {
      const cause = (await refusal)?.message ?? error;
      throw new AlgizError("internal", `the browser cannot compile ${entryPoint}: ${cause}`);
    }
  }

  /** Gives up all memory that the caller does not hold. */
  reset() {
    for (const table of this.tables.values()) table.release();
    this.tables.clear();
    for (const value of [...this.constants.values()].flat()) {
      if (typeof value !== "bigint") value?.release();
    }
    this.constants.clear();
    this.pool.reset();
  }
}

/**
 * Refuses a plan that no browser can run.
 * @param {Manifest} manifest
 */
export function checkFeatures({ target: { features } }) {
  if (features.float64) {
    const cause = "this program computes with f64 on the device, which WebGPU cannot do; use f32";
    throw new AlgizError("unsupported", cause);
  } else if (features.int64) {
    const cause = "these kernels use 64-bit integers, which WebGPU lacks; build without --native64";
    throw new AlgizError("unsupported", cause);
  }
}

export async function openDevice() {
  const gpu = globalThis.navigator?.gpu;
  if (!gpu) {
    const cause = "there is no WebGPU here: it needs a browser that has it, and HTTPS or localhost";
    throw new AlgizError("unavailable", cause);
  }
  const adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) throw new AlgizError("unavailable", "the browser found no WebGPU adapter");
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  const requiredLimits = { maxBufferSize, maxStorageBufferBindingSize };
  return adapter.requestDevice({ requiredLimits }).catch((error) => {
    throw new AlgizError("unavailable", `cannot open the adapter: ${error}`);
  });
}

/**
 * @param {GPUDevice} device
 * @param {Manifest} manifest
 */
function checkLimits({ limits, adapterInfo }, { modules, target }) {
  /** @type {(name: keyof GPUSupportedLimits, needed: number) => void} */
  const need = (name, needed) => {
    if (needed <= limits[name]) return;
    const cause = `the program needs a ${name} of ${needed}, and this device's is ${limits[name]}`;
    throw new AlgizError("unsupported", cause);
  };
  for (const { bindings, workgroup_size } of modules) {
    need("maxStorageBuffersPerShaderStage", bindings.length - 1);
    need("maxComputeInvocationsPerWorkgroup", workgroup_size);
    need("maxComputeWorkgroupSizeX", workgroup_size);
    need("maxComputeWorkgroupStorageSize", target.limits.workgroup_bytes);
  }
  const adapter = `${adapterInfo?.architecture} ${adapterInfo?.description}`;
  if (/llvmpipe|lavapipe/i.test(adapter) && target.limits.loop_trips === null) {
    const cause =
      "lavapipe ends long loops silently; build with --schedule software to detect that";
    throw new AlgizError("unsupported", cause);
  }
}
