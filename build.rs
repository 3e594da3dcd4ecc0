//! Links the C++ library, which only Luau needs, into the binary. Loading it would take a fifth of a small audit's time.

use std::env;
use std::path::PathBuf;
use std::process::Command;

/// `None` wherever that cannot be done, and the shared library serves.
fn folder_with_static_library() -> Option<PathBuf> {
    env::var("TARGET")
        .ok()
        .filter(|target| target.ends_with("linux-gnu") && env::var("HOST").is_ok_and(|host| host == *target))?;
    let found =
        Command::new(env::var_os("CXX").unwrap_or("c++".into())).arg("-print-file-name=libstdc++.a").output().ok()?;
    let folder = PathBuf::from(env::var_os("OUT_DIR")?);
    std::fs::copy(String::from_utf8(found.stdout).ok()?.trim(), folder.join("libstdc++.a")).ok()?;
    Some(folder)
}

fn main() {
    println!("cargo::rerun-if-env-changed=CXX");
    // The linker takes the first libstdc++ that it finds, and looks here before its own folders.
    if let Some(folder) = folder_with_static_library() {
        println!("cargo::rustc-link-arg-bins=-L{}", folder.display());
    }
}
