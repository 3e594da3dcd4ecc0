//! Package definitions, and the limits of the sandbox that runs them.

use super::*;

const VALID: &str = r#"metadata({ name = "odd", version = "1.0.0" })"#;

#[test]
fn a_definition_that_breaks_a_limit_fails_alone() {
    let cases = [
        ("while true do end", "time limit"),
        (
            "while true do pcall(function() while true do end end) end",
            "time limit",
        ),
        (
            r#"string.find(string.rep("a", 5000), ".-.-.-.-.-.-b")"#,
            "time limit",
        ),
        (r#"local s = string.rep("x", 2^29)"#, "memory limit"),
        (r#"pcall(string.rep, "x", 2^29)"#, "memory limit"),
        (
            "local function f() return 1 + f() end f()",
            "stack overflow",
        ),
        (r#"os.execute("touch touched")"#, "`os`"),
        (r#"pcall(function() io.open("touched", "w") end)"#, "`io`"),
        (r#"require("site")"#, "`require`"),
        (r#"cmd("touch touched")"#, "`cmd`"),
        (
            r#"INCLUDE("../kettle/kettle.pkg.lua")"#,
            "outside the package's own folder",
        ),
        (
            r#"IMPORT("../../repo.yaml")"#,
            "outside the package's own folder",
        ),
        (
            r#"IMPORT("/repo.yaml")"#,
            "outside the package's own folder",
        ),
        (r#"INCLUDE("absent.lua")"#, "absent.lua"),
        ("\nlocal = 1", ".pkg.lua:2"),
    ];
    let home = registry();

    for (number, (code, _)) in cases.iter().enumerate() {
        define(
            &home,
            &format!("main/odd{number}"),
            &format!("{code}\n{VALID}"),
        );
    }

    let indexed = run(&home, "index").exits(1);

    for (number, (code, cause)) in cases.iter().enumerate() {
        let line = indexed
            .stderr
            .lines()
            .find(|line| line.contains(&format!("odd{number}.pkg.lua")));
        assert!(
            line.is_some_and(|line| line.contains(cause)),
            "{code}:\n{}",
            indexed.stderr
        );
    }

    assert_eq!(keys(&home.json("packages.json")["packages"]), ["kettle"]);
    assert!(!home.path("touched").exists());
}

#[cfg(unix)]
#[test]
fn a_link_does_not_lead_out_of_the_packages_folder() {
    let home = registry();
    define(
        &home,
        "main/odd",
        r#"metadata({ name = "odd", version = IMPORT("version.txt") })"#,
    );
    std::os::unix::fs::symlink(
        home.write("elsewhere.txt", "1.0.0"),
        home.path("main/odd/version.txt"),
    )
    .unwrap();
    run(&home, "index")
        .exits(1)
        .says("`version.txt`, outside the package's own folder");
}

#[test]
fn metadata_is_computed_from_included_and_imported_files() {
    let home = registry();
    home.write(
        "main/odd/lib/name.lua",
        "function title(name) return name:upper() .. ' for ' .. SYSTEM.OS end",
    );
    home.write("main/odd/data.json", r#"{"parts": [3, 10, 0]}"#);
    let code = r#"INCLUDE("lib/name.lua")
        local stable = table.concat(IMPORT("data.json").parts, ".")
        metadata({ name = "odd", versions = { beta = "4.0.0-b", stable = stable },
            description = title("odd") })
        function prepare() cmd("make"); os.exit(1) end"#;
    define(&home, "main/odd", code);

    run(&home, "index").exits(0);
    let odd = &home.json("packages.json")["packages"]["odd"];
    assert_eq!(
        [&odd["version"], &odd["description"]],
        ["3.10.0", "ODD for linux"]
    );
}

#[test]
fn a_definition_that_cannot_be_evaluated_keeps_its_entry_and_gains_advisories() {
    let fetching = r#"metadata({ name = "kettle",
        version = UTILS.FETCH.GITHUB.LATEST.release({ repo = "a/b" }) })"#;

    for (code, status, cause) in [
        (fetching, 0, "needs the network"),
        ("error('jammed')", 1, "jammed"),
    ] {
        for (spec, key) in [("1", "kettle"), ("2", "@main/kettle")] {
            let home = registry();
            run(&home, &format!("index --spec {spec}")).exits(0);
            define(&home, "main/kettle", code);
            write_advisory(&home, "ACME-2026-0001");
            run(&home, "index").exits(status).says(cause);
            let kettle = &home.json("packages.json")["packages"][key];
            assert_eq!(
                [&kettle["version"], &kettle["vuln"][0]["id"]],
                ["2.0.0", "ACME-2026-0001"]
            );
        }
    }
}

#[test]
fn a_new_definition_that_needs_the_network_is_listed_as_unknown() {
    let home = registry();
    define(
        &home,
        "main/odd",
        r#"metadata({ name = "odd", version = UTILS.FETCH.url("https://example.com/v") })"#,
    );

    run(&home, "index").exits(0).says("needs the network");
    assert_eq!(
        home.json("packages.json")["packages"]["odd"]["version"],
        "unknown"
    );

    run(&home, "index --check").exits(0);
}

#[test]
fn a_definition_outside_a_package_folder_is_not_passed_over_in_silence() {
    let home = registry();
    home.write("main/odd.pkg.lua", VALID);

    run(&home, "index")
        .exits(0)
        .says("main/odd.pkg.lua: not indexed");
}
