//! Small SBOMs, OSV records and vendors' documents, shaped like the real ones.

use serde_json::{Value, json};

use crate::support::{Home, Run};

pub const CVE: &str = "CVE-2099-1001";
pub const RHEL_8: &str = "cpe:/o:redhat:enterprise_linux:8";
pub const RHEL_9: &str = "cpe:/a:redhat:enterprise_linux:9::appstream";
pub const RHEL_9_2_EUS: &str = "cpe:/a:redhat:rhel_eus:9.2::appstream";

/// One of a vendor's statuses: a package within a product.
pub struct Listed<'a> {
    pub status: &'a str,
    pub product: &'a str,
    pub purl: &'a str,
}

pub fn listed<'a>(status: &'a str, product: &'a str, purl: &'a str) -> Listed<'a> {
    Listed {
        status,
        product,
        purl,
    }
}

/// A CSAF document in Red Hat's manner, on one CVE.
pub fn red_hat_vex(cve: &str, statuses: &[Listed]) -> Value {
    let mut products = Vec::new();
    let mut relationships = Vec::new();
    let mut by_status = json!({});

    for (number, listed) in statuses.iter().enumerate() {
        let [product, package, pair] =
            ["product", "package", "pair"].map(|kind| format!("{kind}-{number}"));
        products.push(csaf_product(&product, json!({"cpe": listed.product})));
        products.push(csaf_product(&package, json!({"purl": listed.purl})));
        relationships.push(json!({
            "category": "default_component_of",
            "full_product_name": {"name": pair, "product_id": pair},
            "product_reference": package,
            "relates_to_product_reference": product,
        }));

        let mut ids = by_status[listed.status]
            .as_array()
            .cloned()
            .unwrap_or_default();
        ids.push(pair.into());
        by_status[listed.status] = ids.into();
    }

    let tree = json!({"full_product_names": products, "relationships": relationships});
    let mut document = csaf(cve, tree, by_status);
    document["document"]["publisher"] =
        json!({"category": "vendor", "name": "Red Hat", "namespace": "https://www.redhat.com"});
    document
}

pub fn csaf_product(id: &str, helper: Value) -> Value {
    json!({"name": id, "product_id": id, "product_identification_helper": helper})
}

pub fn csaf(cve: &str, product_tree: Value, product_status: Value) -> Value {
    let date = "2026-03-01T00:00:00Z";
    json!({
        "document": {
            "aggregate_severity": {"text": "Important"},
            "category": "csaf_vex",
            "csaf_version": "2.0",
            "publisher": {"category": "vendor", "name": "Maker", "namespace": "https://example.com"},
            "title": "Invented example",
            "tracking": {
                "id": cve,
                "current_release_date": date,
                "initial_release_date": date,
                "revision_history": [{"date": date, "number": "1", "summary": "First"}],
                "status": "final",
                "version": "1",
            },
        },
        "product_tree": product_tree,
        "vulnerabilities": [{"cve": cve, "product_status": product_status}],
    })
}

/// An OSV record on `CVE` for every version of a package below `fixed`.
pub fn erratum(id: &str, ecosystem: &str, name: &str, fixed: &str) -> Value {
    json!({
        "id": id,
        "modified": "2026-01-01T00:00:00Z",
        "summary": "A flaw",
        "upstream": [CVE],
        "affected": [{
            "package": {"ecosystem": ecosystem, "name": name},
            "ranges": [{"type": "ECOSYSTEM", "events": [{"introduced": "0"}, {"fixed": fixed}]}],
        }],
    })
}

/// A home whose `sbom.json` has these packages, and whose source `./feed` has these documents.
pub fn system(purls: &[&str], feed: &[Value]) -> Home {
    let home = Home::new();
    let components: Vec<Value> = purls
        .iter()
        .map(|purl| json!({"bom-ref": purl, "type": "library", "name": "part", "purl": purl}))
        .collect();
    let sbom = json!({"bomFormat": "CycloneDX", "specVersion": "1.6", "components": components});
    home.write("sbom.json", sbom.to_string());

    for (number, document) in feed.iter().enumerate() {
        home.write(&format!("feed/{number}.json"), document.to_string());
    }
    home
}

pub fn audit(home: &Home, options: &[&str]) -> Run {
    let arguments = [
        "audit",
        "sbom.json",
        "--source",
        "./feed",
        "--offline",
        "-f",
        "json",
    ];
    home.run(&[&arguments, options].concat())
}

pub fn findings(run: &Run) -> Vec<Value> {
    run.json()["inputs"][0]["findings"]
        .as_array()
        .unwrap()
        .clone()
}

/// The status of each finding.
pub fn statuses(run: &Run) -> Vec<String> {
    let status = |finding: &Value| finding["status"].as_str().unwrap().to_owned();
    findings(run).iter().map(status).collect()
}
