// Copies bytes at any alignment. Each thread owns one word of the destination.

struct Span {
    to_start: u32,
    source_start: u32,
    bytes: u32,
}

@group(0) @binding(0) var<uniform> span: Span;
@group(0) @binding(1) var<storage, read_write> destination: array<u32>;
@group(0) @binding(2) var<storage> source: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>) {
    let at = span.to_start / 4u + id.y * grid.x * 64u + id.x;
    if at > (span.to_start + span.bytes - 1u) / 4u {
        return;
    }
    var word = destination[at];
    for (var byte = 0u; byte < 4u; byte++) {
        // Before the start, this wraps to past the end.
        let offset = 4u * at + byte - span.to_start;
        if offset < span.bytes {
            let origin = span.source_start + offset;
            word = insertBits(word, source[origin / 4u] >> (8u * (origin % 4u)), 8u * byte, 8u);
        }
    }
    destination[at] = word;
}
