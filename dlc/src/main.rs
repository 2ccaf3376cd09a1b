//! The `dlc` command.

fn main() -> std::process::ExitCode {
    dlc::run_command()
}
