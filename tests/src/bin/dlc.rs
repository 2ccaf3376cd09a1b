//! The `dlc` command, for the tests to run.

#[global_allocator]
static ALLOCATOR: dlc::Allocator = dlc::Allocator;

fn main() -> std::process::ExitCode {
    dlc::run_command()
}
