-- | What every program has in scope. Its names and types are those of Futhark's prelude.

open import "soacs"
open import "array"
open import "math"
open import "functional"
open import "ad"

-- | Short names for conversions. `t32` and `t64` truncate.
def r32 (x: i32) : f32 = f32.i32 x
def r64 (x: i32) : f64 = f64.i32 x
def t32 (x: f32) : i32 = i32.f32 x
def t64 (x: f64) : i32 = i32.f64 x

def not (x: bool) : bool = !x

-- | Hints to Futhark's optimiser and debugger. Here each gives its argument back.
def opaque 't (x: t) : t = x
def trace 't (x: t) : t = x
def break 't (x: t) : t = x
