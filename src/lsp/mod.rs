pub fn serve(_: crate::driver::Config) -> Result<(), String> {
    Ok(())
}
