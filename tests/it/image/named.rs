//! `--vex oci` and `--vex oci://…`: attached VEX speaks for its own image alone.

use super::fixture::*;
use super::registry::digest_in;

/// A shop whose VEX names the package itself, with an SBOM of the image in `sbom.json`.
fn shop_with_sbom() -> Shop {
    let shop = Shop::new();
    shop.attach_signed(&shop.image, &vex(PACKAGE, "not_affected"));

    let sbom = sbom_naming(&shop.name(""), digest_in(&shop.image));
    shop.home.write("sbom.json", sbom.to_string());
    shop
}

#[test]
fn no_registry_is_contacted_unless_the_command_line_asks() {
    let shop = shop_with_sbom();

    shop.audit_input("sbom.json", &[]).exits(1);
    assert!(shop.server.take_requests().is_empty());

    shop.audit_input("sbom.json", &["--vex", "oci"]).exits(0);
}

#[test]
fn it_clears_nothing_in_another_input() {
    let shop = shop_with_sbom();
    shop.home.write("other.json", sbom().to_string());

    for vex in ["oci", &shop.reference(":1")] {
        let run = shop.audit_input("sbom.json", &["other.json", "--vex", vex]);

        let inputs = &run.exits(1).json()["inputs"];
        assert_eq!(inputs[0]["findings"][0]["status"], "not_affected");
        assert_ne!(inputs[1]["findings"][0]["status"], "not_affected");
    }
}

#[test]
fn a_named_image_does_not_speak_for_another_digest_or_tag() {
    let shop = shop_with_sbom();
    let other = shop.repository.image("2", "amd64");

    for version in [digest_in(&other), "2"] {
        let sbom = sbom_naming(&shop.name(""), version);
        shop.home.write("sbom.json", sbom.to_string());

        let run = shop.audit_input("sbom.json", &["--vex", &shop.reference(":1")]);
        run.exits(1).says("is another image");
    }
}

#[test]
fn a_tag_alone_is_resolved_with_a_warning() {
    let shop = Shop::new();
    let product = format!("{IMAGE}@{}", digest_in(&shop.image));
    shop.attach_signed(&shop.image, &vex(&product, "not_affected"));
    let sbom = sbom_naming(&shop.name(""), "1");
    shop.home.write("sbom.json", sbom.to_string());

    let run = shop.audit_input("sbom.json", &["--vex", "oci"]);
    run.exits(0).says("if the tag has moved");
    shop.audit_input("sbom.json", &["--vex", "oci", "--strict"])
        .exits(1);
}

#[test]
fn a_platforms_digest_and_its_tag_lead_to_the_vex_on_the_index() {
    let shop = Shop::new();
    let index = shop.repository.index(std::slice::from_ref(&shop.image));
    shop.repository.tag("1", &index);
    shop.attach_signed(&index, &vex(IMAGE, "not_affected"));

    let sbom = sbom_naming(&shop.name(":1"), digest_in(&shop.image));
    shop.home.write("sbom.json", sbom.to_string());
    shop.audit_input("sbom.json", &["--vex", "oci"]).exits(0);
}

#[test]
fn an_input_that_names_no_image_needs_product() {
    let shop = shop_with_sbom();
    shop.home.write("sbom.json", sbom().to_string());
    let image = shop.reference(":1");

    let run = shop.audit_input("sbom.json", &["--vex", "oci"]);
    run.exits(2).says("names an image");
    let run = shop.audit_input("sbom.json", &["--vex", &image]);
    run.exits(1).says("--product");
    shop.audit_input("sbom.json", &["--vex", &image, "--product", IMAGE])
        .exits(0);
}

#[test]
fn a_bare_name_is_not_looked_for_on_docker_hub() {
    let shop = Shop::new();
    let sbom = sbom_naming("shop", "1");
    shop.home.write("sbom.json", sbom.to_string());

    let run = shop.audit_input("sbom.json", &["--vex", "oci", "--offline"]);
    run.exits(2).says("which registry");
}

#[test]
fn an_image_with_no_vex_is_named() {
    let shop = Shop::new();
    let sbom = sbom_naming(&shop.name(""), "1");
    shop.home.write("sbom.json", sbom.to_string());

    let run = shop.audit_input("sbom.json", &["--vex", "oci"]);
    run.exits(1).says("nothing-attached");
}

#[cfg(feature = "server")]
#[test]
fn the_server_refuses_to_fetch_it() {
    let run = Shop::new().run(&["serve", "--listen", "127.0.0.1:0", "--vex", "oci"]);
    run.exits(2).says("fetches no VEX");
}
