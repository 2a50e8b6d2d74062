// A loaded program, and calls of its entries.

/** @import { Options, ScalarType } from "./api.js" */
/** @import { ArrayArgument } from "./arguments.mjs" */
/** @import { Held } from "./execute.mjs" */
/** @import { Entry, Manifest } from "./manifest.js" */
import { arrayArgument, flatten, isObject, refuse } from "./arguments.mjs";
import { DeviceArray, holdings } from "./arrays.mjs";
import { AlgizError } from "./errors.mjs";
import { execute, releaseAll } from "./execute.mjs";
import { Gpu, checkFeatures, openDevice } from "./gpu.mjs";
import { Allocation } from "./pool.mjs";
import { Queue } from "./queue.mjs";
import { receive } from "./results.mjs";
import { TYPES } from "./scalars.mjs";

/**
 * @param {Manifest} manifest
 * @param {string[]} sources The WGSL of each module.
 * @param {Options} options
 */
export async function loadProgram(manifest, sources, options = {}) {
  checkFeatures(manifest);
  if (!isObject(options) || "queue" in options) refuse("load's argument", "{ device }", options);
  const { device: given } = /** @type {Options} */ (options);
  if (given !== undefined && !given?.queue) refuse("the device", "a GPUDevice", given);
  const gpu = new Gpu(given ?? (await openDevice()), manifest, sources);

  /** @param {boolean} staysOnDevice */
  const entries = (staysOnDevice) => {
    // With no prototype, an entry may have any name.
    const table = Object.create(null);
    for (const entry of manifest.entries) {
      table[entry.name] = (/** @type {unknown[]} */ ...args) =>
        call(gpu, entry, args, staysOnDevice);
    }
    return Object.freeze(table);
  };
  return Object.freeze({
    device: gpu.device,
    run: entries(false),
    runOnDevice: entries(true),
    get stats() {
      return { ...gpu.stats };
    },
    /** @type {(type: ScalarType, array: unknown) => Promise<DeviceArray>} */
    upload: (type, array) => upload(gpu, type, array),
    destroy() {
      gpu.ended = new AlgizError("usage", "the program has been destroyed");
      gpu.reset();
      gpu.params.destroy();
      if (!given) gpu.device.destroy();
    },
  });
}

/**
 * @param {Gpu} gpu
 * @param {ScalarType} elem
 * @param {unknown} array
 */
async function upload(gpu, elem, array) {
  if (!Object.hasOwn(TYPES, elem)) refuse("upload: the type", 'a name such as "f32"', elem);
  const rank = (isObject(array) && Array.isArray(array.shape) && array.shape.length) || 1;
  const argument = arrayArgument(gpu, { elem, rank }, array, "upload: array");
  const queue = new Queue(gpu);
  const allocation = queue.unshare(reference(queue, argument));
  try {
    await queue.read([]);
    return new DeviceArray(gpu, elem, argument.shape, allocation);
  } finally {
    argument.moved?.release();
    allocation.release();
  }
}

/**
 * It has the arguments before it first waits, so the caller is then free to change or release them.
 * @param {Gpu} gpu
 * @param {Entry} entry
 * @param {unknown[]} args
 * @param {boolean} staysOnDevice
 */
async function call(gpu, { name, signature, function: index }, args, staysOnDevice) {
  const { params, result } = signature;
  if (args.length !== params.length) {
    const takes = `${name} takes (${params.map((param) => param.name).join(", ")})`;
    throw new AlgizError("usage", `${takes}, but was given ${args.length} arguments`);
  }
  const inputs = params.flatMap(({ layout, consumed, name: param }, at) =>
    flatten(gpu, layout, args[at], `${name}: ${param}`).map((value) => ({ value, consumed })),
  );
  const queue = new Queue(gpu);
  /** @type {Held[]} */
  let results = [];
  try {
    results = await execute(queue, index, pass(queue, inputs)).catch(async (error) => {
      // A kernel's failure came before whatever stopped the host.
      await queue.read([]);
      throw error;
    });
    return await receive(queue, result, results, staysOnDevice);
  } finally {
    queue.close();
    releaseAll(results);
    for (const { value } of inputs) if (typeof value !== "bigint") value.moved?.release();
  }
}

/**
 * The arguments as the plan takes them. It gets the only reference to each consumed array.
 * @param {Queue} queue
 * @param {{ value: bigint | ArrayArgument, consumed: boolean }[]} inputs
 * @returns {Held[]}
 */
function pass(queue, inputs) {
  const held = inputs.map(({ value }) =>
    typeof value === "bigint" ? value : reference(queue, value),
  );
  return inputs.flatMap(({ value, consumed }, at) => {
    if (typeof value === "bigint") return [value];
    const allocation = /** @type {Allocation} */ (held[at]);
    // Another module does not count our references, so its array must last until the call ends.
    if (value.moved && holdings.has(value.moved)) value.moved.release();
    return [...value.shape.map(BigInt), consumed ? queue.unshare(allocation) : allocation];
  });
}

/**
 * @param {Queue} queue
 * @param {ArrayArgument} argument
 */
function reference(queue, { contents }) {
  return contents instanceof Allocation ? contents.retain() : queue.batch.upload(contents);
}
