/** A loaded program. Calls may overlap, and a failed call leaves it usable. */
export interface Loaded<Run, RunOnDevice> {
  readonly device: GPUDevice;
  /** The entries. Arrays among their results are copied to the host. */
  readonly run: Run;
  /** The entries. Arrays among their results stay on the device. */
  readonly runOnDevice: RunOnDevice;
  /** What all calls so far have done. */
  readonly stats: Stats;
  /** Copies an array to the device. */
  upload<T extends ScalarType>(type: T, array: Elements<T>): Promise<DeviceArray<T, 1>>;
  upload<T extends ScalarType, const S extends readonly number[]>(
    type: T,
    array: { readonly data: Elements<T>; readonly shape: S },
  ): Promise<DeviceArray<T, S["length"]>>;
  /** Frees the program's memory, and destroys the device if `load` opened it. */
  destroy(): void;
}

export interface Options {
  /** By default `load` opens one, with the largest buffers that the adapter allows. */
  device?: GPUDevice;
}

export interface Stats {
  dispatches: number;
  /** How often a call waited for the device. */
  readbacks: number;
  /** Whole arrays written only to initialise them. */
  fills: number;
  /** Whole arrays written only to preserve another. */
  copies: number;
  /** Buffers that were asked of the device, because none could be reused. */
  allocations: number;
  /** The size of the arrays that are on the device now. */
  bytes: number;
}

/** The typed array for each type of element. A `bool` is 0 or 1. */
export interface Data {
  bool: Uint8Array<ArrayBuffer>;
  i8: Int8Array<ArrayBuffer>;
  i16: Int16Array<ArrayBuffer>;
  i32: Int32Array<ArrayBuffer>;
  i64: BigInt64Array<ArrayBuffer>;
  u8: Uint8Array<ArrayBuffer>;
  u16: Uint16Array<ArrayBuffer>;
  u32: Uint32Array<ArrayBuffer>;
  u64: BigUint64Array<ArrayBuffer>;
  f16: typeof globalThis extends { Float16Array: { prototype: infer A } } ? A : never;
  f32: Float32Array<ArrayBuffer>;
  f64: Float64Array<ArrayBuffer>;
}

export type ScalarType = keyof Data;

/** A scalar argument. A number that stands for a 64-bit integer must be a safe integer. */
export type ScalarIn<T extends ScalarType> = T extends "bool"
  ? boolean
  : T extends "i64" | "u64"
    ? bigint | number
    : number;

/** Elements in row-major order: the typed array of their type, or an array of scalars. */
export type Elements<T extends ScalarType> =
  | (ArrayBufferView & Pick<Data[T], typeof Symbol.toStringTag & keyof Data[T]>)
  | (T extends "u8" ? Uint8ClampedArray : never)
  | readonly ScalarIn<T>[];

/** An array argument of `R` dimensions. */
export type ArrayIn<T extends ScalarType, R extends number> =
  | (R extends 1 ? Elements<T> : never)
  | { readonly data: Elements<T>; readonly shape: readonly number[] }
  | BufferArray<T, R>;

/** An array at the start of a buffer with the usages `STORAGE` and `COPY_SRC`. */
export interface BufferArray<T extends ScalarType, R extends number> {
  readonly type: T;
  readonly rank?: R;
  readonly shape: readonly number[];
  readonly buffer: GPUBuffer;
}

export type Shape<R extends number, S extends readonly number[] = readonly []> = number extends R
  ? readonly number[]
  : S["length"] extends R
    ? S
    : Shape<R, readonly [...S, number]>;

/** An array result: a typed array, with its shape if it has several dimensions. */
export type HostArray<T extends ScalarType, R extends number> = number extends R
  ? Data[T] | { data: Data[T]; shape: readonly number[] }
  : R extends 1
    ? Data[T]
    : { data: Data[T]; shape: Shape<R> };

/** An array on the device. No call changes it. */
export interface DeviceArray<T extends ScalarType, R extends number> extends BufferArray<T, R> {
  readonly rank: R;
  readonly shape: Shape<R>;
  /** For reading, until `release`. It may be larger than the array. */
  readonly buffer: GPUBuffer;
  download(): Promise<HostArray<T, R>>;
  /** Lets the program reuse the memory. Without this, it is left to the garbage collector. */
  release(): void;
  /** An argument that the call releases, and may therefore overwrite without a copy. */
  move(): BufferArray<T, R>;
}

/** A value of a sum type or an abstract type, to be passed back as it is. */
export interface Opaque<Name extends string, Values> {
  readonly opaque: Name;
  readonly values: Values;
}

export type ErrorKind =
  // The program failed a check.
  | ("bounds" | "size" | "division" | "scatter" | "contract" | "assert" | "overflow")
  // A wrong argument, a released array or a destroyed program.
  | "usage"
  // There is no WebGPU, or no adapter.
  | "unavailable"
  // The program needs a feature that the device lacks, or more than one of its limits allows.
  | "unsupported"
  | "memory"
  | "lost"
  // The browser refused what the compiler made.
  | "internal";

/** All that this module throws. */
export declare class AlgizError extends Error {
  private constructor();
  readonly kind: ErrorKind;
  /** The place in the source, if there is one. The message starts with it too. */
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly column: number | undefined;
  /** The whole source line. */
  readonly text: string | undefined;
  /** The values that the message names, such as an index and a size. */
  readonly values: readonly (boolean | number | bigint)[];
  /** The calls in the source that led to the check, innermost first. */
  readonly calls: readonly { function: string; file: string; line: number; column: number }[];
}
