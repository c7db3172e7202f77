fn main() -> std::process::ExitCode {
    orca::run_command_line()
}
