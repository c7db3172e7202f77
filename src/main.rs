#[global_allocator]
static ALLOCATOR: orca::CommandLineAllocator = orca::CommandLineAllocator;

fn main() -> std::process::ExitCode {
    orca::run_command_line()
}
