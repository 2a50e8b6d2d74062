// A use of the types that algiz writes for interface.fut. It is checked, and never run.

import { AlgizError, load } from "../../../target/web-types/interface.js";
import type { DeviceArray } from "../../../target/web-types/interface.js";

declare const device: GPUDevice;
declare const buffer: GPUBuffer;
const { run, runOnDevice, upload } = await load({ device });

(await run.gather(new Float32Array(2), [0, 1n])) satisfies Float32Array;
await run.gather({ type: "f32", buffer, shape: [2] }, { data: new BigInt64Array(1), shape: [1] });
(await run.scalars(true, 1, 1n, 0.5)) satisfies [boolean, number, bigint, number];
(await run.point({ x: 1, tags: [true] }, [1, 2])).rest[1][0] satisfies bigint;
(await run.unwrap(await run.wrap(1))) satisfies number;
(await run["class'"](1, 2, 3, 4)) satisfies number;

const grid = await upload("u8", { data: new Uint8ClampedArray(6), shape: [2, 3] });
(await run.same(grid)).shape satisfies readonly [number, number];
const kept: DeviceArray<"i32", 1> = await runOnDevice.increment(await upload("i32", [1]));
(await (await runOnDevice.increment(kept.move())).download()) satisfies Int32Array;

await run.count(1).catch((error) => error instanceof AlgizError && error.kind === "bounds");

// @ts-expect-error: the wrong type of element
await run.gather(new Float64Array(2), [0]);
// @ts-expect-error: the wrong type of element, on the device
await run.gather(kept, [0]);
// @ts-expect-error: the wrong rank
await run.same(await upload("u8", [1]));
// @ts-expect-error: no shape
await run.same(new Uint8Array(1));
// @ts-expect-error: a missing field
await run.point({ x: 1 }, [1, 2]);
// @ts-expect-error: a missing argument
await run.scalars(true, 1, 1n);
// @ts-expect-error: not of the opaque type
await run.unwrap(1);
// @ts-expect-error: no such entry
await run.main();
