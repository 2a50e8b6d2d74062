type position = {x: f32, y: f32}
type velocity = {x: f32, y: f32}
type vector 'a [n] = [n]a
type option 'a = #some a | #none
type body = {at: position, trail: [2]i32, target: option i32, flags: (bool, ())}

module counter : {type t val start : t val next : t -> t val get : t -> i32} = {
  type t = i32
  def start = 0i32
  def next (n: t) = n + 1
  def get (n: t) = n
}

module colour = {type t = {level: u8}}

entry origin : position = {x = 0, y = 0}
entry bodies (bs: []body) = reverse bs
entry grid (n: i64) = tabulate_2d n 2 (\row column -> {row, column})
entry halves (xs: []i32) : [](option i32) = map (\x -> if x % 2 == 0 then #some (x / 2) else #none) xs
entry defaults (xs: [](option i32)) = map (\x -> match x case #some n -> n case #none -> -1) xs
entry brighter (c: colour.t) = c with level = c.level + 1

entry counters (n: i64) = replicate n (counter.next counter.start)
entry count (c: counter.t) = counter.get c

entry or_else [n] (xs: option ([n]f32)) (default: [n]f32) = match xs case #some xs -> xs case #none -> default
entry wanted [n] (is_wanted: bool) (xs: [n]f32) : option ([n]f32) = if is_wanted then #some xs else #none

-- These two sums have one layout.
entry left (x: i32) : #a i32 | #b = #a x
entry right (s: #a | #b i32) = match s case #a -> 0 case #b x -> x

-- The name of another type's first use stays with that type.
type grid_output = {cells: i64}
entry cells (g: grid_output) = g.cells

entry cells_queued = 7i32
