-- A fountain, in a square from -1 to 1.

type particle = {x: f32, y: f32, vx: f32, vy: f32, age: f32, material: u32}

def lifetime : f32 = 4

-- | A number from 0 to 1 that looks random.
def noise (seed: i64) (salt: u32) : f32 =
  let mix (h: u32) = (h ^ (h >> 15)) * 0x2c1b3c6d
  in f32.u32 (mix (mix (mix (u32.i64 seed * 8 + salt))) >> 8) / 16777216

-- | Each of three materials has a jet of its own.
def launch (i: i64) (age: f32) : particle =
  let material = u32.i64 i % 3
  let angle = 0.16 * (f32.u32 material - 1) + 0.07 * (noise i 1 - noise i 2)
  let speed = 2.1 + 0.25 * noise i 3
  in {x = 0, y = -0.9, vx = speed * f32.sin angle, vy = speed * f32.cos angle, age, material}

-- | Particles that wait at the nozzle, each for a time of its own.
entry init (n: i64) : []particle = tabulate n (\i -> launch i (-lifetime * noise i 0))

-- | `bounce` has the share of its speed that each material keeps when it hits the ground.
entry step [n] (dt: f32) (bounce: []f32) (particles: *[n]particle) : [n]particle =
  let advance i (p: particle) =
    let kept = bounce[i64.u32 p.material]
    let age = p.age + dt
    let vy = p.vy - 1.6 * dt
    let y = p.y + vy * dt
    let moved = p with x = p.x + p.vx * dt with y = y with vy = vy with age = age
    in if age < 0 then p with age = age
       else if age > lifetime then launch i 0
       else if y < -0.9 then moved with y = -0.9 with vy = -kept * vy with vx = kept * p.vx
       else moved
  in map2 advance (iota n) particles
