//! The API's description. Its schemas are generated from the types that the routes answer with.

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::problem::MEDIA_TYPE;
use crate::app::{PackageInfo, VulnerabilityInfo};
use crate::engine::Report;

const PURL_PATTERN: &str = "^pkg:[A-Za-z][A-Za-z0-9.+-]*/[^/@?#]";

fn responses(success: &str, content: Value, problems: &[(u16, &str)]) -> Value {
    let mut all = json!({ "200": { "description": success, "content": content } });
    for (status, description) in problems {
        all[status.to_string()] = json!({ "description": description, "content": { MEDIA_TYPE: { "schema": { "$ref": "#/components/schemas/Problem" } } } });
    }
    all
}

pub(super) fn document(needs_token: bool) -> Value {
    let mut generator = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into())
        .for_serialize()
        .into_generator();
    let [report, vulnerability, package] = [
        generator.subschema_for::<Report>(),
        generator.subschema_for::<VulnerabilityInfo>(),
        generator.subschema_for::<PackageInfo>(),
    ];
    let mut schemas = generator.take_definitions(true);
    let text = json!({ "type": "string" });
    let fields =
        json!({ "type": text, "title": text, "status": { "type": "integer" }, "detail": text });
    schemas.insert(
        "Problem".to_owned(),
        json!({ "type": "object", "required": ["type", "title", "status", "detail"], "properties": fields }),
    );

    let shared = [
        (400, "A parameter is not valid."),
        (401, "The bearer token is missing or wrong."),
        (
            503,
            "The server is busy, or its sources are not synced yet.",
        ),
    ];
    let lookup = |description: &str, schema: &schemars::Schema| {
        responses(
            description,
            json!({ "application/json": { "schema": schema } }),
            &[&shared[..], &[(404, "No source knows it.")]].concat(),
        )
    };
    let plain = |id: &str, summary: &str, problems: &[(u16, &str)]| json!({ "get": { "operationId": id, "summary": summary, "responses": responses(summary, json!({ "text/plain": { "schema": text } }), problems) } });
    let security = if needs_token {
        json!([{ "bearer": [] }])
    } else {
        json!([])
    };
    let purl = json!({ "type": "string", "pattern": PURL_PATTERN });
    let refusals = [
        (408, "The request did not arrive in time."),
        (413, "The body is too large."),
        (
            422,
            "The body is no input that can be audited, or none of its packages could be checked.",
        ),
    ];
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Vexary", "version": "1", "description": "Audits SBOMs, lockfiles and scanner reports against the server's advisories and VEX statements." },
        "paths": {
            "/v1/audit": { "post": {
                "operationId": "audit",
                "summary": "Audit a document. Its format is told from its content.",
                "security": security,
                "parameters": [
                    { "name": "name", "in": "query", "description": "What the report calls the input.", "schema": text },
                    { "name": "product", "in": "query", "description": "A package URL that names the root.", "schema": purl },
                    { "name": "format", "in": "query", "schema": { "type": "string", "enum": super::api::FORMATS, "default": "json" } },
                ],
                "requestBody": { "required": true, "content": {
                    "application/json": { "schema": { "type": "object" }, "example": { "bomFormat": "CycloneDX", "specVersion": "1.6", "components": [] } },
                    "application/octet-stream": { "schema": { "type": "string", "format": "binary" } },
                } },
                "responses": responses("The report.", json!({ "application/json": { "schema": report }, "text/html": { "schema": text } }), &[shared, refusals].concat()),
            } },
            "/v1/vulnerabilities/{id}": { "get": {
                "operationId": "vulnerability",
                "summary": "The advisories and statements on a vulnerability, by id or alias.",
                "security": security,
                "parameters": [{ "name": "id", "in": "path", "required": true, "schema": { "type": "string", "minLength": 1 }, "example": "CVE-2099-1001" }],
                "responses": lookup("What the sources have.", &vulnerability),
            } },
            "/v1/packages": { "get": {
                "operationId": "package",
                "summary": "The advisories and statements on a package; with a version, those that concern it.",
                "security": security,
                "parameters": [{ "name": "purl", "in": "query", "required": true, "schema": purl, "example": "pkg:golang/example.com/lib@v1.0.0" }],
                "responses": lookup("What the sources have.", &package),
            } },
            "/healthz": plain("health", "The process is alive.", &[]),
            "/readyz": plain("readiness", "The sources are synced.", &[(503, "They are not yet.")]),
            "/metrics": plain("metrics", "Prometheus metrics.", &[]),
        },
        "components": { "schemas": schemas, "securitySchemes": { "bearer": { "type": "http", "scheme": "bearer" } } },
    })
}
