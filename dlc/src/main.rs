//! The `dlc` command.

#[global_allocator]
static ALLOCATOR: dlc::Allocator = dlc::Allocator;

fn main() -> std::process::ExitCode {
    dlc::run_command()
}
