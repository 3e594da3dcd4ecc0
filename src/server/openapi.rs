//! The API's description in OpenAPI 3.1. Its schemas are generated from the types that the routes
//! answer with, so they cannot drift apart.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::api::FORMATS;
use super::problem::MEDIA_TYPE;
use super::settings::Settings;
use crate::engine::priority::KnownVulnerability;
use crate::model::query::PackageInfo;
use crate::model::report::Report;

/// An error status that an operation may answer with, and what it means there.
type ErrorResponse = (u16, &'static str);

/// The errors of every `/v1` operation.
const API_ERRORS: &[ErrorResponse] = &[
    (400, "A parameter is not valid."),
    (401, "The bearer token is missing or wrong."),
    (
        503,
        "The server is busy, its sources are not synced yet, or its policy lacks KEV or EPSS.",
    ),
];

const UPLOAD_ERRORS: &[ErrorResponse] = &[
    (408, "The request did not arrive in time."),
    (413, "The body is too large."),
    (
        422,
        "The body is no input that can be audited, or none of its packages could be checked.",
    ),
];

const LOOKUP_ERRORS: &[ErrorResponse] = &[(404, "No source knows it.")];
const READINESS_ERRORS: &[ErrorResponse] = &[(503, "They are not yet.")];

pub(super) fn document(settings: &Settings) -> Value {
    let mut generator = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into())
        .for_serialize()
        .into_generator();
    let report = generator.subschema_for::<Report>();
    let vulnerability = generator.subschema_for::<KnownVulnerability>();
    let package = generator.subschema_for::<PackageInfo>();

    let mut schemas = generator.take_definitions(true);
    schemas.insert("Problem".to_owned(), problem_schema());

    let security = match settings.token {
        Some(_) => json!([{ "bearer": [] }]),
        None => json!([]),
    };

    json!({
        "openapi": "3.1.0",
        "info": info(),
        "paths": {
            "/v1/audit": { "post": audit(&report, &security) },
            "/v1/vulnerabilities/{id}": { "get": vulnerability_lookup(&vulnerability, &security) },
            "/v1/packages": { "get": package_lookup(&package, &security) },
            "/healthz": { "get": probe("health", "The process is alive.", &[]) },
            "/readyz": { "get": probe("readiness", "The sources are synced.", READINESS_ERRORS) },
            "/metrics": { "get": probe("metrics", "Prometheus metrics.", &[]) },
        },
        "components": {
            "schemas": schemas,
            "securitySchemes": { "bearer": { "type": "http", "scheme": "bearer" } },
        },
    })
}

fn info() -> Value {
    json!({
        "title": "Vexary",
        "version": "1",
        "description": "Audits SBOMs, lockfiles and scanner reports against the server's \
                        advisories and VEX statements.",
    })
}

fn audit(report: &Schema, security: &Value) -> Value {
    let upload = json!({
        "application/json": {
            "schema": { "type": "object" },
            "example": { "bomFormat": "CycloneDX", "specVersion": "1.6", "components": [] },
        },
        "application/octet-stream": { "schema": { "type": "string", "format": "binary" } },
    });
    let answer = json!({
        "application/json": { "schema": report },
        "text/html": { "schema": string_schema() },
    });

    json!({
        "operationId": "audit",
        "summary": "Audit a document. Its format is told from its content.",
        "security": security,
        "parameters": audit_parameters(),
        "requestBody": { "required": true, "content": upload },
        "responses": responses("The report.", answer, &[API_ERRORS, UPLOAD_ERRORS].concat()),
    })
}

fn audit_parameters() -> Value {
    json!([
        {
            "name": "name",
            "in": "query",
            "description": "What the report calls the input.",
            "schema": string_schema(),
        },
        {
            "name": "product",
            "in": "query",
            "description": "A package URL that names the root.",
            "schema": purl_schema(),
        },
        {
            "name": "format",
            "in": "query",
            "schema": { "type": "string", "enum": FORMATS, "default": FORMATS[0] },
        },
    ])
}

fn vulnerability_lookup(answer: &Schema, security: &Value) -> Value {
    json!({
        "operationId": "vulnerability",
        "summary": "The advisories and statements on a vulnerability, by id or alias.",
        "security": security,
        "parameters": [{
            "name": "id",
            "in": "path",
            "required": true,
            "schema": { "type": "string", "minLength": 1 },
            "example": "CVE-2099-1001",
        }],
        "responses": lookup_responses(answer),
    })
}

fn package_lookup(answer: &Schema, security: &Value) -> Value {
    json!({
        "operationId": "package",
        "summary": "The advisories and statements on a package; with a version, those that \
                    concern it.",
        "security": security,
        "parameters": [{
            "name": "purl",
            "in": "query",
            "required": true,
            "schema": purl_schema(),
            "example": "pkg:golang/example.com/lib@v1.0.0",
        }],
        "responses": lookup_responses(answer),
    })
}

fn lookup_responses(answer: &Schema) -> Value {
    let content = json!({ "application/json": { "schema": answer } });
    let errors = [API_ERRORS, LOOKUP_ERRORS].concat();
    responses("What the sources have.", content, &errors)
}

/// An operation that takes nothing and answers in plain text.
fn probe(id: &str, summary: &str, errors: &[ErrorResponse]) -> Value {
    let content = json!({ "text/plain": { "schema": string_schema() } });
    json!({
        "operationId": id,
        "summary": summary,
        "responses": responses(summary, content, errors),
    })
}

/// The response for success, then those for the errors.
fn responses(description: &str, content: Value, errors: &[ErrorResponse]) -> Value {
    let mut responses = json!({ "200": { "description": description, "content": content } });
    for (status, meaning) in errors {
        responses[status.to_string()] = json!({
            "description": meaning,
            "content": { MEDIA_TYPE: { "schema": { "$ref": "#/components/schemas/Problem" } } },
        });
    }
    responses
}

fn problem_schema() -> Value {
    json!({
        "type": "object",
        "required": ["type", "title", "status", "detail"],
        "properties": {
            "type": string_schema(),
            "title": string_schema(),
            "status": { "type": "integer" },
            "detail": string_schema(),
        },
    })
}

fn purl_schema() -> Value {
    json!({ "type": "string", "pattern": "^pkg:[A-Za-z][A-Za-z0-9.+-]*/[^/@?#]" })
}

fn string_schema() -> Value {
    json!({ "type": "string" })
}
