//! The baseline recipe of `docs/ci.md`, run as it is written, in a checkout like the one CI makes.

use std::path::Path;
use std::process::Command;

use super::*;

/// A repository whose branch `change` adds nothing vulnerable and whose branch `worse` does, and a
/// shallow clone of each.
const CHECKOUTS: &str = r#"
git init -q -b main origin && cd origin
git config user.name Test && git config user.email test@example.com
mkdir vex && cp ../own.json vex/ && sed s,npm/pad,npm/safe, ../sbom.json > sbom.json
cp ../sbom.json other.json && cp ../clears.json vex/
sed -i.old s,npm/app,npm/other, other.json && rm other.json.old
git add . && git commit -qm start
git checkout -qb change && git commit -qm nothing --allow-empty
git checkout -qb worse && cp ../sbom.json . && git commit -qam pad
git checkout -qb reopens main && git rm -q vex/clears.json && git commit -qm reopen
cd ..
for branch in change worse reopens; do git clone -q --depth=1 -b $branch "file://$PWD/origin" $branch; done
"#;

fn shell(home: &Home, script: &str) -> Run {
    let binary = Path::new(env!("CARGO_BIN_EXE_vexary"));
    let path = format!(
        "{}:{}",
        binary.parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );

    let mut command = Command::new("sh");
    command
        .args(["-ec", script])
        .current_dir(home.path(""))
        .env("PATH", path)
        .env("TMPDIR", home.path(""))
        .env("GIT_CONFIG_GLOBAL", "/dev/null")
        .env("VEXARY_HOME", home.path(".home"))
        .env("VEXARY_NO_DEFAULT_SOURCES", "1");
    Run::of(&mut command)
}

#[test]
fn the_baseline_recipe_works_in_a_shallow_checkout() {
    let page = std::fs::read_to_string(crate::support::project("docs/ci.md")).unwrap();
    let recipe = page
        .split("```")
        .find(|block| block.contains("git worktree add"))
        .unwrap();
    let recipe = recipe.trim_start_matches("sh");

    let home = project();
    home.write(
        ".home/config.toml",
        "[[source]]\nname = 'osv'\nlocation = '../osv'\n",
    );
    let own =
        json!({"@context": "https://openvex.dev/ns/v0.2.0", "author": "Us", "statements": []});
    home.write("own.json", own.to_string());
    let mut clears = own;
    clears["timestamp"] = json!("2026-01-01T00:00:00Z");
    clears["statements"] = json!([{
        "vulnerability": {"name": "CVE-2099-0002"},
        "products": [{"@id": "pkg:npm/other@1.0.0"}],
        "status": "fixed",
    }]);
    home.write("clears.json", clears.to_string());
    shell(&home, CHECKOUTS).exits(0);

    shell(&home, &format!("cd change{recipe}"))
        .exits(0)
        .says("2 in baseline");
    shell(&home, &format!("cd reopens{recipe}")).exits(1);
    shell(&home, &format!("cd worse{recipe}")).exits(1);
}
