// Each particle is a point in the colour of its material.

struct Point {
    @builtin(position) position: vec4<f32>,
    @location(0) colour: vec3<f32>,
}

const COLOURS = array(vec3(1.0, 0.45, 0.1), vec3(0.2, 0.6, 1.0), vec3(0.4, 1.0, 0.3));

@vertex
fn place(@location(0) x: f32, @location(1) y: f32, @location(2) material: u32) -> Point {
    return Point(vec4(0.65 * x, y, 0.0, 1.0), COLOURS[material % 3u]);
}

@fragment
fn paint(point: Point) -> @location(0) vec4<f32> {
    return vec4(point.colour, 1.0);
}
