//! A statement about an image reaches it from each format, although the input gives it no purl.

use super::*;

const REPOSITORY: &str = "registry.example.com/team/shop";
const TAGGED: &str = "registry.example.com/team/shop:1.4";

fn cyclonedx_of(image: Value) -> String {
    let mut sbom = cyclonedx(json!([{"purl": LIB}]));
    sbom["metadata"] = json!({"component": image});
    sbom.to_string()
}

fn spdx_of(image: Value) -> String {
    let purl = json!({"referenceType": "purl", "referenceLocator": LIB});
    let sbom = json!({
        "spdxVersion": "SPDX-2.3",
        "documentDescribes": [image["SPDXID"]],
        "packages": [image, {"SPDXID": "lib", "externalRefs": [purl]}],
    });
    sbom.to_string()
}

fn tag_value() -> String {
    format!(
        "SPDXVersion: SPDX-2.3
PackageName: img.tar
SPDXID: SPDXRef-image
PrimaryPackagePurpose: CONTAINER
PackageName: lib
ExternalRef: PACKAGE-MANAGER purl {LIB}
Relationship: SPDXRef-DOCUMENT DESCRIBES SPDXRef-image
Annotator: Tool: trivy
SPDXREF: SPDXRef-image
AnnotationComment: <text>RepoTag: {TAGGED}</text>
"
    )
}

fn sboms() -> Vec<String> {
    let repo_tag = json!({"name": "aquasecurity:trivy:RepoTag", "value": TAGGED});
    let remark = format!("RepoTag: {TAGGED}");
    let source = json!({"type": "image", "metadata": {"userInput": "img.tar", "tags": [TAGGED]}});
    let syft_root = "SPDXRef-DocumentRoot-Image-a";

    vec![
        cyclonedx_of(json!({"type": "container", "name": REPOSITORY, "version": "1.4"})),
        cyclonedx_of(json!({"type": "container", "name": "img.tar", "properties": [repo_tag]})),
        spdx_of(json!({"SPDXID": syft_root, "name": REPOSITORY, "versionInfo": "1.4"})),
        spdx_of(
            json!({"SPDXID": "SPDXRef-ContainerImage-a", "annotations": [{"comment": remark}]}),
        ),
        spdx_of(json!({"SPDXID": "SPDXRef-ContainerImage-a", "attributionTexts": [remark]})),
        tag_value(),
        json!({"artifacts": [{"purl": LIB}], "artifactRelationships": [], "source": source})
            .to_string(),
    ]
}

fn reports() -> [String; 3] {
    let found = json!({"VulnerabilityID": CVE, "PkgName": "lib", "PkgIdentifier": {"PURL": LIB}});
    let trivy = json!({
        "SchemaVersion": 2,
        "ArtifactName": "img.tar",
        "Metadata": {"RepoTags": [TAGGED]},
        "Results": [{"Vulnerabilities": [found]}],
    });
    let grype = json!({
        "matches": [{"vulnerability": {"id": CVE}, "artifact": {"name": "lib", "purl": LIB}}],
        "source": {"type": "image", "target": {"userInput": TAGGED, "tags": []}},
    });
    let osv_scanner = json!({"results": [{
        "source": {"type": "docker", "path": format!("{TAGGED}:/app/package-lock.json")},
        "packages": [{"package": {"name": "lib", "version": "1.0.0", "ecosystem": "npm"}}],
    }]});
    [trivy, grype, osv_scanner].map(|report| report.to_string())
}

#[test]
fn an_image_is_known_by_its_name_and_tag_in_each_format() {
    let home = home_with_advisory();
    for input in sboms().into_iter().chain(reports()) {
        home.write("input", &input);

        for (tag, status) in [("1.4", "fixed"), ("1.5", "untriaged")] {
            let product = format!("pkg:oci/shop?repository_url={REPOSITORY}&tag={tag}");
            home.write("vex.json", fixed_in(&product));

            let findings = audit_with_vex(&home, "input").findings();
            assert_eq!(findings, [format!("{LIB} {CVE} {status}")], "{input}");
        }
    }
}

#[test]
fn an_archive_is_not_the_image_of_its_name() {
    let home = home_with_advisory();
    home.write(
        "input",
        cyclonedx_of(json!({"type": "container", "name": "img.tar"})),
    );
    home.write("vex.json", fixed_in("pkg:oci/img.tar"));

    audit_with_vex(&home, "input").exits(1);
}
