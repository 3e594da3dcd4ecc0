//! Images in an OCI layout on disk.

use super::fixture::*;

#[test]
fn a_layout_is_audited_by_its_folder_or_by_a_tag() {
    for has_referrers_in_index in [true, false] {
        let shop = Shop::new();
        if has_referrers_in_index {
            shop.repository.enable_referrers_api();
        }
        let shop = shop.attested();
        shop.repository.write_layout(&shop.home, "out");

        for input in ["out", "oci://./out", "oci://./out:1"] {
            shop.audit_input(input, &["--offline"]).exits(0);
        }
        shop.audit_input("out", &["--attestation-key", "vendor.pub"])
            .exits(0);
    }
}

#[test]
fn of_several_images_one_must_be_named() {
    let shop = Shop::new().attested();
    shop.repository
        .tag("2", &shop.repository.image("2", "amd64"));
    shop.repository.write_layout(&shop.home, "out");

    shop.audit_input("out", &[]).exits(2).says("one of :1, :2");
    let run = shop.audit_input("oci://./out:2", &[]);
    run.exits(2).says("syft oci-dir:./out");
    let run = shop.audit_input("oci://./osv", &[]);
    run.exits(2).says("not an OCI layout");
}
