#[expect(unsafe_code)]
fn main() -> std::process::ExitCode {
    // SAFETY: No other thread has been started.
    unsafe { algiz::cli::main() }
}
