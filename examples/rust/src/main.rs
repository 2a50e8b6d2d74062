algiz_runtime::include_program!(kernels);

fn main() -> Result<(), algiz_runtime::Error> {
    let device = algiz_runtime::Device::best()?;
    let program = kernels::load(&device)?;
    let xs: Vec<f32> = vec![3.0, -1.0, 4.0, -1.5, 9.0];
    let (below, rest) = program.split(0.0, &device.array(&xs)?)?;
    println!("{:?} {:?}", below.to_vec()?, rest.to_vec()?);
    Ok(())
}
