//! The `vexary` command.

// An audit or a sync makes very many small strings, and the system's allocator takes a fifth of its
// time. This is set here so that a program that uses the library keeps its own.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    vexary::run_command_line()
}
