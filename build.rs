//! Links the C++ library, which only Luau needs, and the unwinder into the binary. Loading them would take a quarter
//! of a small audit's time.

use std::env;
use std::path::PathBuf;
use std::process::Command;

/// Each static library, and the name of the shared one that it stands in for.
const LIBRARIES: [(&str, &str); 2] = [
    ("libstdc++.a", "libstdc++.a"),
    ("libgcc_eh.a", "libgcc_s.a"),
];

/// `None` wherever that cannot be done, and the shared libraries serve.
fn folder_with_static_libraries() -> Option<PathBuf> {
    env::var("TARGET").ok().filter(|target| {
        target.ends_with("linux-gnu") && env::var("HOST").is_ok_and(|host| host == *target)
    })?;
    let (folder, compiler) = (
        PathBuf::from(env::var_os("OUT_DIR")?),
        env::var_os("CXX").unwrap_or("c++".into()),
    );
    let find = |name: &str| {
        let found = Command::new(&compiler)
            .arg(format!("-print-file-name={name}"))
            .output()
            .ok()?;
        Some(PathBuf::from(String::from_utf8(found.stdout).ok()?.trim()))
            .filter(|path| path.is_absolute())
    };
    for (library, name) in LIBRARIES {
        std::fs::copy(find(library)?, folder.join(name)).ok()?;
    }
    Some(folder)
}

fn main() {
    println!("cargo::rerun-if-env-changed=CXX");
    // The linker takes the first library of a name that it finds, and looks here before its own folders.
    if let Some(folder) = folder_with_static_libraries() {
        println!("cargo::rustc-link-arg-bins=-L{}", folder.display());
        // Other processors' unwinders need parts of this.
        println!("cargo::rustc-link-arg-bins=-lgcc");
    }
}
