// The manifest, as `manifest.rs` writes it and docs/offline.md describes it.

import type { ScalarType } from "./api.js";

export interface Manifest {
  target: {
    features: { int64: boolean; float64: boolean };
    limits: { buffer_bytes: number; workgroup_bytes: number; loop_trips: number | null };
  };
  modules: Module[];
  entries: Entry[];
  functions: PlanFunction[];
  tables: { type: ScalarType; bytes: string }[];
  sites: Site[];
}

export interface Module {
  entry_point: string;
  workgroup_size: number;
  bindings: [{ binding: 0; type: "uniform" }, ...Binding[]];
}

export interface Binding {
  binding: number;
  type: "storage" | "read-only-storage";
  holds: "record" | { buffer: number } | { packed: number[] };
}

export interface Entry {
  name: string;
  function: number;
  signature: { params: { name: string; layout: Layout; consumed: boolean }[]; result: Layout };
}

export type Layout =
  | { value: ValueType }
  | { tuple: Layout[] }
  | { record: [string, Layout][] }
  | { opaque: { name: string; values: ValueType[] } };

export interface ValueType {
  elem: ScalarType;
  rank: number;
}

export interface Site {
  kind: string;
  file: string;
  line: number;
  column: number;
  text: string;
  message: ({ text: string } | { value: ScalarType })[];
  calls?: { function: string; file: string; line: number; column: number }[];
}

export interface PlanFunction {
  is_constant: boolean;
  registers: ScalarType[];
  constants: { register: number; bits: string }[];
  buffers: ScalarType[];
  params: Slot[];
  steps: Step[];
}

export type Slot = { register: number } | { buffer: number };
export type Arg = { register: number } | { share: number } | { move: number };

export type Step =
  | { step: "prim"; out: number; op: string; args: number[] }
  | { step: "assign"; outs: Slot[]; args: Arg[] }
  | { step: "jump"; to: number }
  | { step: "jump_unless"; cond: number; to: number }
  | { step: "call"; function: number; outs: Slot[]; args: Arg[] }
  | { step: "return"; args: Arg[] }
  | { step: "check"; holds: number; site: number; values: number[] }
  | { step: "read"; reads: { out: number; buffer: number; index: number }[] }
  | { step: "sync" }
  | { step: "dispatch"; module: number; groups: number; args: number[]; buffers: number[] }
  | { step: "mark"; mark: "fill" | "copy" }
  | MemoryStep;

export type MemoryStep =
  | { step: "alloc"; buffer: number; len: number }
  | { step: "table"; buffer: number; table: number }
  | { step: "release" | "unshare" | "zero"; buffer: number }
  | { step: "is_shared"; out: number; buffer: number }
  | { step: "copy"; to: number; to_start: number; from: number; from_start: number; len: number }
  | { step: "write"; buffer: number; index: number; value: number };
