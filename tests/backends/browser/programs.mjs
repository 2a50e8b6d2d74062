// Calls entries as a user would, and reports their results as flat lists of { shape, bytes }.

import { TYPES, bitsAt, scalarBits, scalarOf } from "/runtime/scalars.mjs";

function argument(layout, values) {
  if (layout.tuple) return layout.tuple.map((part) => argument(part, values));
  if (layout.record) {
    return Object.fromEntries(layout.record.map(([name, it]) => [name, argument(it, values)]));
  }
  if (layout.opaque) {
    const parts = layout.opaque.values.map((value) => argument({ value }, values));
    return { opaque: layout.opaque.name, values: parts };
  }
  const [{ elem, rank }, { shape, bytes }] = [layout.value, values.shift()];
  const { buffer } = Uint8Array.from(bytes);
  if (rank === 0) return scalarOf(elem, bitsAt(elem, buffer, 0));
  return { data: new globalThis[TYPES[elem].array](buffer), shape };
}

function flat(layout, result) {
  if (layout.tuple) return layout.tuple.flatMap((part, at) => flat(part, result[at]));
  if (layout.record) return layout.record.flatMap(([name, it]) => flat(it, result[name]));
  if (layout.opaque) {
    return layout.opaque.values.flatMap((value, at) => flat({ value }, result.values[at]));
  }
  const { elem, rank } = layout.value;
  if (rank === 0) {
    const bytes = new Uint8Array(BigUint64Array.of(scalarBits(elem, result)).buffer);
    return [{ shape: [], bytes: Array.from(bytes.subarray(0, TYPES[elem].bytes)) }];
  }
  const { data, shape } = rank === 1 ? { data: result, shape: [result.length] } : result;
  return [{ shape, bytes: Array.from(new Uint8Array(data.buffer)) }];
}

export default async function outcomes(cases) {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  const [programs, all] = [new Map(), []];
  for (const { module, entry, args } of cases) {
    const { params, result } = entry.signature;
    if (!programs.has(module)) programs.set(module, await (await import(module)).load({ device }));
    const values = params.map((param) => argument(param.layout, args));
    const outcome = await programs
      .get(module)
      .run[entry.name](...values)
      .then(
        (results) => ({ results: flat(result, results) }),
        ({ kind, message }) => ({ kind, message }),
      );
    all.push(outcome);
  }
  for (const [module, program] of programs) {
    program.destroy();
    if (program.stats.bytes !== 0) throw new Error(`${module} leaks ${program.stats.bytes} bytes`);
  }
  return all;
}
