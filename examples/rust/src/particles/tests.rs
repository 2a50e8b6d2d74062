use algiz_runtime::Records;

use super::*;

const COUNT: i64 = 1500;

#[test]
fn a_thousand_frames_need_no_readback_and_no_new_buffer() -> Result<()> {
    let mut scene = Scene::new()?;
    let (start, bounce) = (scene.program.init(COUNT)?, scene.device.array(&BOUNCE)?);
    // The first frames make the buffers that all later ones take turns with.
    let particles = (0..2).try_fold(start.clone(), |it, _| scene.frame(it, &bounce))?;
    let (before, memory) = (scene.recorder.stats(), scene.device.memory());
    let particles = (0..1000).try_fold(particles, |it, _| scene.frame(it, &bounce))?;
    let after = scene.recorder.stats();
    assert_eq!((after.readbacks, after.allocations), (0, before.allocations));
    assert_eq!((after.dispatches - before.dispatches, after.copies), (1000, before.copies));
    assert_eq!(scene.device.memory(), memory);

    let particles = scene.recorder.copy_out(&particles)?.to_vec()?;
    let stepped =
        (0..1002).try_fold(start, |it, _| scene.program.step(FRAME_SECONDS, &bounce, it))?;
    assert_eq!(particles, stepped.to_vec()?);

    // The picture is of these very particles. One on the edge of a pixel may light its neighbour.
    let pixels = scene.canvas.pixels(&scene.gpu, &scene.queue)?;
    let particles: Vec<_> = particles.into_iter().filter(|it| (0.65 * it.x).abs() < 1.0).collect();
    let is_lit = |it: &&particles::Particle| {
        let column = ((0.65 * it.x + 1.0) / 2.0 * canvas::WIDTH as f32) as usize;
        let row = ((1.0 - it.y) / 2.0 * canvas::HEIGHT as f32) as usize;
        pixels.get(4 * (row * canvas::WIDTH as usize + column)).is_some_and(|&red| red > 0)
    };
    assert!(particles.iter().filter(is_lit).count() > particles.len() * 95 / 100);
    let lit = pixels.chunks(4).filter(|pixel| pixel[0] > 0).count();
    assert!((particles.len() / 2..=particles.len()).contains(&lit), "{lit}");

    let path = std::path::Path::new(env!("OUT_DIR")).join("particles.png");
    canvas::save(&path, &pixels)?;
    let mut reader = png::Decoder::new(std::io::Cursor::new(std::fs::read(path)?)).read_info()?;
    let mut saved = vec![0; pixels.len()];
    reader.next_frame(&mut saved)?;
    assert!(saved == pixels);
    Ok(())
}

/// In one frame the table lacks a material, and what lies past its end would make a speed NaN.
#[test]
#[expect(unsafe_code)]
fn an_index_out_of_bounds_in_frame_500_is_reported_with_its_line() -> Result<()> {
    let mut scene = Scene::new()?;
    let (start, bounce) = (scene.program.init(COUNT)?, scene.device.array(&BOUNCE)?);
    let buffer = scene.device.array(&[0.5, 0.5, f32::NAN])?.into_wgpu()?;
    // SAFETY: Nothing writes to the buffer.
    let short = unsafe { scene.device.array_in_wgpu([2], &buffer) }?;
    let mut particles = (0..500).try_fold(start, |it, _| scene.frame(it, &bounce))?;
    scene.recorder.check()?;
    particles = scene.frame(particles, &short)?;
    let speeds = scene.recorder.buffer(&particles.vy)?;
    // SAFETY: The array is gone before the next frame.
    let speeds =
        unsafe { scene.device.array_in_wgpu::<f32, 1>([COUNT as usize], speeds) }?.to_vec()?;
    assert!(!speeds.iter().any(|speed| speed.is_nan()));
    (501..1000).try_fold(particles, |it, _| scene.frame(it, &bounce))?;

    let error = scene.recorder.check().unwrap_err();
    let failure = error.failure().unwrap();
    assert_eq!((&*failure.kind, failure.call), ("bounds", Some(500)));
    assert_eq!(failure.text.trim(), "let kept = bounce[i64.u32 p.material]");
    assert_eq!(
        error.to_string(),
        "src/particles/particles.fut:25:16: index 2 is out of bounds for an array of size 2"
    );
    Ok(())
}
