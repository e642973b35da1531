//! The `softbinder` command.

fn main() -> std::process::ExitCode {
    softbinder_cli::main()
}
