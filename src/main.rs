//! The `vexary` command.

fn main() -> std::process::ExitCode {
    vexary::run_command_line()
}
