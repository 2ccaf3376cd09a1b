//! The `dlc` command, for the tests to run.

fn main() -> std::process::ExitCode {
    dlc::run_command()
}
