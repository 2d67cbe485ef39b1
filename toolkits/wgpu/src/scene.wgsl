// Squares of a fixed size in pixels, so that a stretched or shifted frame shows. The instance index scrolls them.
struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) scroll: u32,
}

@vertex
fn corner(@builtin(vertex_index) index: u32, @builtin(instance_index) scroll: u32) -> Corner {
    return Corner(vec4f(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0), scroll);
}

@fragment
fn colour(at: Corner) -> @location(0) vec4f {
    let pixel = vec2u(at.position.xy) + vec2u(at.scroll, 0u);
    let ramp = vec2f(pixel % 256u) / 255.0;
    return vec4f(ramp, f32((pixel.x / 32u + pixel.y / 32u) % 2u), 1.0);
}
