-- | A module for each primitive type, and the module types that describe them.

-- | `m.i32 x` is `x` as a value of `m.t`. Floats round. An integer wraps to a narrower type, and
-- keeps its sign in a wider one only if both types are signed. A float becomes an integer by
-- truncating and then wrapping; NaN and values beyond 64 bits give 0.
module type from_prim = {
  type t
  val i8 : i8 -> t
  val i16 : i16 -> t
  val i32 : i32 -> t
  val i64 : i64 -> t
  val u8 : u8 -> t
  val u16 : u16 -> t
  val u32 : u32 -> t
  val u64 : u64 -> t
  val f16 : f16 -> t
  val f32 : f32 -> t
  val f64 : f64 -> t
  val bool : bool -> t
}

module type numeric = {
  include from_prim
  val to_i64 : t -> i64
  val (+) : t -> t -> t
  val (-) : t -> t -> t
  val (*) : t -> t -> t
  val (/) : t -> t -> t
  val (%) : t -> t -> t
  val (**) : t -> t -> t
  val (==) : t -> t -> bool
  val (!=) : t -> t -> bool
  val (<) : t -> t -> bool
  val (<=) : t -> t -> bool
  val (>) : t -> t -> bool
  val (>=) : t -> t -> bool
  val neg : t -> t
  val abs : t -> t
  val sgn : t -> t
  val min : t -> t -> t
  val max : t -> t -> t
  -- | For a float, the infinities.
  val lowest : t
  val highest : t
  val sum [n] : [n]t -> t
  val product [n] : [n]t -> t
  val minimum [n] : [n]t -> t
  val maximum [n] : [n]t -> t
}

module type integral = {
  include numeric
  -- | These round toward zero; `/` and `%` round down.
  val (//) : t -> t -> t
  val (%%) : t -> t -> t
  val (&) : t -> t -> t
  val (|) : t -> t -> t
  val (^) : t -> t -> t
  val not : t -> t
  val (<<) : t -> t -> t
  val (>>) : t -> t -> t
  -- | Shifts zeros in, whatever the sign.
  val (>>>) : t -> t -> t
  val num_bits : i32
  val get_bit : i32 -> t -> i32
  val set_bit : i32 -> t -> i32 -> t
  -- | The number of set bits, of leading zeros and of trailing zeros.
  val popc : t -> i32
  val clz : t -> i32
  val ctz : t -> i32
  -- | The upper half of the full product; `mad_hi` adds `c` to it.
  val mul_hi : (x: t) -> (y: t) -> t
  val mad_hi : (a: t) -> (b: t) -> (c: t) -> t
}

module type real = {
  include numeric
  val from_fraction : i64 -> i64 -> t
  val to_f64 : t -> f64
  val recip : t -> t
  val sqrt : t -> t
  val rsqrt : t -> t
  val cbrt : t -> t
  val exp : t -> t
  val log : t -> t
  val log2 : t -> t
  val log10 : t -> t
  val log1p : t -> t
  val sin : t -> t
  val cos : t -> t
  val tan : t -> t
  val asin : t -> t
  val acos : t -> t
  val atan : t -> t
  val atan2 : t -> t -> t
  -- | These measure angles in half turns.
  val sinpi : t -> t
  val cospi : t -> t
  val tanpi : t -> t
  val asinpi : t -> t
  val acospi : t -> t
  val atanpi : t -> t
  val atan2pi : t -> t -> t

  val sinh : t -> t
  val cosh : t -> t
  val tanh : t -> t
  val asinh : t -> t
  val acosh : t -> t
  val atanh : t -> t
  val gamma : t -> t
  val lgamma : t -> t
  val erf : t -> t
  val erfc : t -> t
  val hypot : t -> t -> t
  val ceil : t -> t
  val floor : t -> t
  val trunc : t -> t
  -- | A tie goes to the even integer.
  val round : t -> t
  -- | `lerp a b t` goes from `a` to `b` as `t` goes from 0 to 1.
  val lerp : t -> t -> t -> t
  -- | `a * b + c`; `fma` rounds only once.
  val mad : (a: t) -> (b: t) -> (c: t) -> t
  val fma : (a: t) -> (b: t) -> (c: t) -> t
  val isinf : t -> bool
  val isnan : t -> bool
  val inf : t
  val nan : t
  val pi : t
  val e : t
}

module type float = {
  include real
  -- | The unsigned integers of the same width.
  type int_t
  val from_bits : int_t -> t
  val to_bits : t -> int_t
  val num_bits : i32
  val get_bit : i32 -> t -> i32
  val set_bit : i32 -> t -> i32 -> t
  -- | The gap between 1 and the next value.
  val epsilon : t
  val nextafter : (x: t) -> (y: t) -> t
  val ldexp : t -> i32 -> t
  val copysign : (x: t) -> (y: t) -> t
}

local module conversions (prim: {type t}) = {
  type t = prim.t
  def i8 : i8 -> t = intrinsics.convert
  def i16 : i16 -> t = intrinsics.convert
  def i32 : i32 -> t = intrinsics.convert
  def i64 : i64 -> t = intrinsics.convert
  def u8 : u8 -> t = intrinsics.convert
  def u16 : u16 -> t = intrinsics.convert
  def u32 : u32 -> t = intrinsics.convert
  def u64 : u64 -> t = intrinsics.convert
  def f16 : f16 -> t = intrinsics.convert
  def f32 : f32 -> t = intrinsics.convert
  def f64 : f64 -> t = intrinsics.convert
  def bool : bool -> t = intrinsics.convert
}

local module arithmetic (prim: {type t val lowest : t val highest : t}) = {
  open conversions prim
  def to_i64 : t -> i64 = intrinsics.convert
  def (+) : t -> t -> t = intrinsics.add
  def (-) : t -> t -> t = intrinsics.sub
  def (*) : t -> t -> t = intrinsics.mul
  def (/) : t -> t -> t = intrinsics.div
  def (%) : t -> t -> t = intrinsics.mod
  def (**) : t -> t -> t = intrinsics.pow
  def (==) : t -> t -> bool = intrinsics.eq
  def (!=) : t -> t -> bool = intrinsics.ne
  def (<) : t -> t -> bool = intrinsics.lt
  def (<=) : t -> t -> bool = intrinsics.le
  def (>) : t -> t -> bool = intrinsics.gt
  def (>=) : t -> t -> bool = intrinsics.ge
  def neg : t -> t = intrinsics.neg
  def abs : t -> t = intrinsics.abs
  def sgn : t -> t = intrinsics.sign
  def min : t -> t -> t = intrinsics.min
  def max : t -> t -> t = intrinsics.max
  def lowest = prim.lowest
  def highest = prim.highest
  def sum [n] (xs: [n]t) = intrinsics.reduce (+) (i32 0) xs
  def product [n] (xs: [n]t) = intrinsics.reduce (*) (i32 1) xs
  def minimum [n] (xs: [n]t) = intrinsics.reduce min highest xs
  def maximum [n] (xs: [n]t) = intrinsics.reduce max lowest xs
}

local module integers (prim: {type t val num_bits : i32 val highest : t}) = {
  open arithmetic {open prim def lowest = intrinsics.not highest}
  def (//) : t -> t -> t = intrinsics.quot
  def (%%) : t -> t -> t = intrinsics.rem
  def (&) : t -> t -> t = intrinsics.and
  def (|) : t -> t -> t = intrinsics.or
  def (^) : t -> t -> t = intrinsics.xor
  def not : t -> t = intrinsics.not
  def (<<) : t -> t -> t = intrinsics.shl
  def (>>) : t -> t -> t = intrinsics.shr
  def (>>>) : t -> t -> t = intrinsics.shr_logical
  def num_bits = prim.num_bits
  def get_bit (at: i32) (x: t) : i32 = intrinsics.convert (x >> i32 at & i32 1)
  def set_bit (at: i32) (x: t) (bit: i32) = x & not (i32 1 << i32 at) | i32 bit << i32 at
  def popc : t -> i32 = intrinsics.pop_count
  def clz : t -> i32 = intrinsics.leading_zeros
  def ctz : t -> i32 = intrinsics.trailing_zeros
  def mul_hi : t -> t -> t = intrinsics.mul_high
  def mad_hi a b c = mul_hi a b + c
}

local module unsigned (prim: {type t val num_bits : i32 val highest : t}) = {
  open integers prim
  def i8 (x: i8) = u8 (intrinsics.convert x)
  def i16 (x: i16) = u16 (intrinsics.convert x)
  def i32 (x: i32) = u32 (intrinsics.convert x)
}

local module floats (prim: {type t val epsilon : t}) (bits: integral) = {
  def inf : prim.t = intrinsics.convert (1f32 / 0)
  open arithmetic {type t = prim.t def lowest = intrinsics.neg inf def highest = inf}
  def nan = f32 (intrinsics.bitcast 0x7fc00000u32)
  def pi = f64 3.141592653589793
  def e = f64 2.718281828459045
  def epsilon = prim.epsilon
  def from_fraction a b = i64 a / i64 b
  def to_f64 : t -> f64 = intrinsics.convert

  def sqrt : t -> t = intrinsics.sqrt
  def cbrt : t -> t = intrinsics.cbrt
  def exp : t -> t = intrinsics.exp
  def log : t -> t = intrinsics.log
  def log2 : t -> t = intrinsics.log2
  def log10 : t -> t = intrinsics.log10
  def log1p : t -> t = intrinsics.log1p
  def sin : t -> t = intrinsics.sin
  def cos : t -> t = intrinsics.cos
  def tan : t -> t = intrinsics.tan
  def asin : t -> t = intrinsics.asin
  def acos : t -> t = intrinsics.acos
  def atan : t -> t = intrinsics.atan
  def sinpi : t -> t = intrinsics.sin_pi
  def cospi : t -> t = intrinsics.cos_pi
  def sinh : t -> t = intrinsics.sinh
  def cosh : t -> t = intrinsics.cosh
  def tanh : t -> t = intrinsics.tanh
  def asinh : t -> t = intrinsics.asinh
  def acosh : t -> t = intrinsics.acosh
  def atanh : t -> t = intrinsics.atanh
  def gamma : t -> t = intrinsics.gamma
  def lgamma : t -> t = intrinsics.log_gamma
  def erf : t -> t = intrinsics.erf
  def erfc : t -> t = intrinsics.erfc
  def ceil : t -> t = intrinsics.ceil
  def floor : t -> t = intrinsics.floor
  def trunc : t -> t = intrinsics.trunc
  def round : t -> t = intrinsics.round
  def atan2 : t -> t -> t = intrinsics.atan2
  def hypot : t -> t -> t = intrinsics.hypot
  def nextafter : t -> t -> t = intrinsics.next_after
  def copysign : t -> t -> t = intrinsics.copy_sign
  def isinf : t -> bool = intrinsics.is_inf
  def isnan : t -> bool = intrinsics.is_nan
  def ldexp : t -> i32 -> t = intrinsics.ldexp
  def fma : t -> t -> t -> t = intrinsics.fma

  def recip x = i32 1 / x
  def rsqrt x = recip (sqrt x)
  def tanpi x = sinpi x / cospi x
  def asinpi x = asin x / pi
  def acospi x = acos x / pi
  def atanpi x = atan x / pi
  def atan2pi y x = atan2 y x / pi
  def mad a b c = a * b + c
  def lerp a b t = a + (b - a) * t

  type int_t = bits.t
  def from_bits : int_t -> t = intrinsics.bitcast
  def to_bits : t -> int_t = intrinsics.bitcast
  def num_bits = bits.num_bits
  def get_bit at x = bits.get_bit at (to_bits x)
  def set_bit at x bit = from_bits (bits.set_bit at (to_bits x) bit)
}

module bool : from_prim with t = bool = conversions {type t = bool}

module i8 : integral with t = i8 =
  integers {type t = i8 def num_bits = 8i32 def highest = 0x7fi8}

module i16 : integral with t = i16 =
  integers {type t = i16 def num_bits = 16i32 def highest = 0x7fffi16}

module i32 : integral with t = i32 =
  integers {type t = i32 def num_bits = 32i32 def highest = 0x7fffffffi32}

module i64 : integral with t = i64 =
  integers {type t = i64 def num_bits = 64i32 def highest = 0x7fffffffffffffffi64}

module u8 : integral with t = u8 =
  unsigned {type t = u8 def num_bits = 8i32 def highest = 0xffu8}

module u16 : integral with t = u16 =
  unsigned {type t = u16 def num_bits = 16i32 def highest = 0xffffu16}

module u32 : integral with t = u32 =
  unsigned {type t = u32 def num_bits = 32i32 def highest = 0xffffffffu32}

module u64 : integral with t = u64 =
  unsigned {type t = u64 def num_bits = 64i32 def highest = 0xffffffffffffffffu64}

module f16 : float with t = f16 with int_t = u16 =
  floats {type t = f16 def epsilon = 0x1.0p-10f16} u16

module f32 : float with t = f32 with int_t = u32 =
  floats {type t = f32 def epsilon = 0x1.0p-23f32} u32

module f64 : float with t = f64 with int_t = u64 =
  floats {type t = f64 def epsilon = 0x1.0p-52f64} u64
