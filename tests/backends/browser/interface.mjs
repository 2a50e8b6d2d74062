// Uses the module of interface.fut in each way that its types allow, and in many that they do not.

const requestDevice = async () => (await navigator.gpu.requestAdapter()).requestDevice();

function show(value) {
  return JSON.stringify(value, (_, it) => {
    if (ArrayBuffer.isView(it)) return `${it.constructor.name}(${it.join()})`;
    return typeof it === "bigint" ? `${it}n` : it;
  });
}

function same(found, expected) {
  if (show(found) !== show(expected)) throw new Error(`${show(found)} is not ${show(expected)}`);
}

async function fails(promise, kind, words) {
  const error = await promise.then(
    () => new Error("no error"),
    (it) => it,
  );
  if (error.name === "AlgizError" && error.kind === kind && error.message.includes(words))
    return error;
  throw new Error(`expected ${kind}: ${words}, but got ${error.kind}: ${error.stack}`);
}

/** A copy of `device` that reports these limits. */
function limited(device, changes) {
  const limits = new Proxy({}, { get: (_, name) => changes[name] ?? device.limits[name] });
  return overridden(device, { limits });
}

function overridden(device, members) {
  const own = (it) => (typeof it === "function" ? it.bind(device) : it);
  return new Proxy({}, { get: (_, name) => members[name] ?? own(device[name]) });
}

const TESTS = {
  async values({ run }) {
    same(
      await run.gather(Float32Array.of(0, 1.5, 2.5).subarray(1), [1, 0n]),
      Float32Array.of(2.5, 1.5),
    );
    same(await run.gather([], []), new Float32Array());
    same(await run.scalars(true, -128, 2n ** 64n - 2n, 2048), [false, 127, 2n ** 64n - 1n, 2048]);
    const grid = { data: Uint8Array.of(1, 2, 3), shape: [3, 1] };
    same(await run.same(grid), grid);
    const point = await run.point({ x: 1, tags: Uint8Array.of(0, 7) }, [-5, 0.5]);
    same(point, { rest: [Uint8Array.of(0, 1), [-5n, 0.5]], sum: 2 });
    same(await run.unwrap(await run.wrap(7)), 7);
  },

  async names({ run }) {
    const record = await run.__proto__(JSON.parse('{"__proto__": 1, "constructor": 2}'));
    same(Object.entries(record), [
      ["__proto__", 3],
      ["constructor", 2],
    ]);
    await fails(run.__proto__({}), "usage", "r.__proto__ must be an integer");
    same([await run["class'"](1, 2, 3, 4), await run.valueOf(1)], [6, 1]);
    same("toString" in run, false);
  },

  async failures({ run }, { module, file }) {
    const error = await fails(run.gather([1], [0, -(2n ** 40n)]), "bounds", `${file}:3:51: index`);
    same([error.file, error.line, error.column, error.values], [file, 3, 51, [-(2n ** 40n), 1n]]);
    same(
      [error instanceof module.AlgizError, error.text.split("-- ")[1]],
      [true, "\"`${'</script><!--\\"],
    );
    await fails(run.valueOf(0), "assert", "this != 0");
    await fails(run.count(1 << 29), "memory", "needs 4294967296 bytes, and this device's limit");
    await fails(run.count(2n ** 40n), "unsupported", "more than a device can work with");
    await fails(run.recurse(1 << 20), "unsupported", "nested more than 1048576 deep");
    same(await run.gather([1], [0]), Float32Array.of(1));
  },

  async wrongArguments({ run, upload }) {
    for (const [call, words] of [
      [() => run.gather([]), "gather takes (xs, is), but was given 1"],
      [() => run.gather(new Float64Array(), []), "xs must be []f32, as Float32Array"],
      [() => run.gather([1], [0, 0.5]), "is[1] must be a BigInt or a safe integer that fits i64"],
      [() => run.scalars(1, 1, 1, 1), "a must be a boolean, but is 1"],
      [() => run.scalars(true, 128, 1, 1), "b must be an integer that fits i8, but is 128"],
      [() => run.scalars(true, 1, 2 ** 53, 1), "c must be a BigInt"],
      [() => run.scalars(true, 1, 1, "1"), 'd must be a number (f16), but is "1"'],
      [() => run.same(new Uint8Array(1)), "xs must be { data, shape } with 2 sizes"],
      [() => run.same({ data: [], shape: [0, -1] }), "xs.shape must be 2 sizes, but is [0, -1]"],
      [() => run.same({ data: [1], shape: [2, 2] }), "has 1 elements, but its shape is [2, 2]"],
      [() => run.point({ x: 1 }, [1, 1]), "p.tags must be []bool"],
      [() => run.point(null, [1, 1]), "p must be an object with the fields"],
      [() => run.point({ x: 1, tags: [] }, [1]), "pair must be a tuple, as an array of 2"],
      [() => run.unwrap(1), "m must be a result of type"],
      [() => upload("int", []), "the type must be"],
    ]) {
      await fails(call(), "usage", words);
    }
  },

  async deviceArrays(program) {
    const { run, runOnDevice, upload } = program;
    const first = await upload("i32", [1, 2]);
    let xs = await runOnDevice.increment(first);
    same(await first.download(), Int32Array.of(1, 2));
    await fails(run.gather(first.move(), [0]), "usage", 'xs.type must be "f32", but is "i32"');
    xs = await runOnDevice.increment(xs.move());
    const before = program.stats;
    for (let round = 0; round < 10; round++) xs = await runOnDevice.increment(xs.move());
    same([program.stats.copies, program.stats.allocations], [before.copies, before.allocations]);
    const last = run.increment(xs);
    xs.release();
    same(await last, Int32Array.of(14, 15));
    await fails(run.increment(xs), "usage", "released");
    await fails(xs.download(), "usage", "released");
    first.release();
    first.release();
  },

  async pool(program) {
    const isNew = [];
    for (const mebibytes of [30, 40, 10, 30, 40]) {
      const before = program.stats.allocations;
      (await program.upload("u8", new Uint8Array(mebibytes << 20))).release();
      isNew.push(program.stats.allocations > before);
    }
    // The third finds too much unused, and the largest goes.
    same(isNew, [true, true, true, false, true]);
  },

  async foreignBuffers({ run, runOnDevice, device }, { module, url }) {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    const buffer = device.createBuffer({ size: 8, usage });
    device.queue.writeBuffer(buffer, 0, Int32Array.of(5, 6));
    const array = { type: "i32", buffer, shape: [2] };
    same(
      [await run.increment(array), await run.increment(array)],
      Array(2).fill(Int32Array.of(6, 7)),
    );
    await fails(run.increment({ ...array, shape: [3] }), "usage", "has 8 bytes");
    const kept = await runOnDevice.same({ type: "u8", buffer, shape: [1, 5] });
    buffer.destroy();
    const other = await (await import(`${url}?again`)).load({ device });
    same((await other.run.same(kept.move())).data, Uint8Array.of(5, 0, 0, 0, 6));
    const apart = await module.load();
    await fails(run.increment(await apart.upload("i32", [1])), "usage", "on another device");
    apart.destroy();
    await fails(apart.run.wrap(1), "usage", "destroyed");
  },

  async overlappingCalls({ run }) {
    const xs = new Float32Array(1);
    const calls = Array.from({ length: 60 }, (_, i) => run.gather(xs.fill(i), [i % 3 ? 0 : i + 1]));
    for (const [i, { value, reason }] of (await Promise.allSettled(calls)).entries()) {
      same(value ?? reason.values, i % 3 ? Float32Array.of(i) : [BigInt(i + 1), 1n]);
    }
  },

  async devices({ device }, { module }) {
    const narrow = limited(device, { maxComputeInvocationsPerWorkgroup: 128 });
    await fails(module.load({ device: narrow }), "unsupported", "PerWorkgroup of 256");
    await fails(module.load(device), "usage", "must be { device }");

    const short = await module.load({
      device: limited(device, { maxComputeWorkgroupsPerDimension: 3 }),
    });
    same(
      await short.run.count(1800),
      BigInt64Array.from({ length: 1800 }, (_, i) => BigInt(i)),
    );

    // A buffer that the device could not make must not be reused.
    let isBroken = false;
    const createBuffer = (it) => device.createBuffer(isBroken ? { ...it, usage: 0 } : it);
    const flaky = await module.load({ device: overridden(device, { createBuffer }) });
    isBroken = true;
    await fails(flaky.run.increment([1]), "internal", "refused");
    isBroken = false;
    same(await flaky.run.increment([1]), Int32Array.of(2));

    const doomed = await module.load({ device: await requestDevice() });
    doomed.device.destroy();
    await fails(doomed.run.increment([1]), "lost", "the device was lost");
    await fails(doomed.run.wrap(1), "lost", "the device was lost");
  },

  async features() {
    await fails((await import("/double/a.js")).load(), "unsupported", "f64");
    await fails((await import("/native/a.js")).load(), "unsupported", "--native64");
  },

  async constants(_, { module }) {
    const program = await module.load();
    const bumped = await Promise.all([0, 1].map((at) => program.run.bump(at)));
    same(bumped, [Int32Array.of(9, 1, 3, 6), Int32Array.of(0, 9, 3, 6)]);
    const { dispatches } = program.stats;
    same(await program.run.bump(2), Int32Array.of(0, 1, 9, 6));
    same(program.stats.dispatches, dispatches);
    for (const at of [0, 1]) await fails(program.run.needs_broken(at), "bounds", "index 6");
    program.destroy();
    same(program.stats.bytes, 0);
  },

  async inlineScript(_, { url }) {
    const source = await (await fetch(url)).text();
    const page = new DOMParser().parseFromString(`<script>${source}</script><p>`, "text/html");
    same([page.scripts[0].text === source, page.body.children.length], [true, 1]);
  },
};

export default async function failures({ file, script }) {
  const [url, device, lines] = [`/out/${encodeURIComponent(script)}`, await requestDevice(), []];
  device.addEventListener("uncapturederror", ({ error }) => lines.push(error.message));
  const module = await import(url);
  const program = await module.load({ device });
  for (const [name, test] of Object.entries(TESTS)) {
    try {
      await test(program, { module, file, url });
      same(program.stats.bytes, 0);
    } catch (error) {
      lines.push(`${name}: ${error.stack}`);
    }
  }
  return lines;
}
