// Ends a call, and gives what its plan returned in the form of the entry's type.

/** @import { Held } from "./execute.mjs" */
/** @import { Layout, ValueType } from "./manifest.js" */
/** @import { Queue } from "./queue.mjs" */
import { DeviceArray, byteCount, hostArray } from "./arrays.mjs";
import { Allocation } from "./pool.mjs";
import { scalarOf } from "./scalars.mjs";

/**
 * The references in `results` stay the caller's, though it may trade some for others.
 * @param {Queue} queue
 * @param {Layout} layout
 * @param {Held[]} results
 * @param {boolean} staysOnDevice
 */
export async function receive(queue, layout, results, staysOnDevice) {
  for (const [at, it] of results.entries()) {
    // The page may yet change or destroy a buffer of its own.
    if (staysOnDevice && it instanceof Allocation && !it.recycle) results[at] = queue.unshare(it);
  }
  const rest = [...results];
  const values = valueTypes(layout).map(({ elem, rank }) => {
    return { elem, shape: rest.splice(0, rank).map(Number), held: rest.shift() };
  });
  const spans = values.flatMap(({ elem, shape, held }) =>
    held instanceof Allocation && !staysOnDevice ? [held.span(0, byteCount(elem, shape))] : [],
  );
  const contents = await queue.read(spans);
  const parts = values.map(({ elem, shape, held }) => {
    if (!(held instanceof Allocation)) return scalarOf(elem, /** @type {bigint} */ (held));
    if (staysOnDevice) return new DeviceArray(queue.gpu, elem, shape, held);
    return hostArray(elem, shape, /** @type {ArrayBuffer} */ (contents.shift()));
  });
  return assemble(layout, parts);
}

/**
 * @param {Layout} layout
 * @returns {ValueType[]}
 */
function valueTypes(layout) {
  if ("value" in layout) return [layout.value];
  if ("tuple" in layout) return layout.tuple.flatMap(valueTypes);
  if ("record" in layout) return layout.record.flatMap(([, field]) => valueTypes(field));
  return layout.opaque.values;
}

/**
 * Takes what it needs from the start of `parts`.
 * @param {Layout} layout
 * @param {unknown[]} parts
 * @returns {unknown}
 */
function assemble(layout, parts) {
  if ("value" in layout) return parts.shift();
  if ("tuple" in layout) return layout.tuple.map((part) => assemble(part, parts));
  if ("record" in layout) {
    // Unlike an assignment, this makes an ordinary field of `__proto__`.
    return Object.fromEntries(layout.record.map(([name, it]) => [name, assemble(it, parts)]));
  }
  return { opaque: layout.opaque.name, values: parts.splice(0, layout.opaque.values.length) };
}
