//! The view on ratatui's test backend, over a real session and a real file.

use std::path::Path;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::style::Color;
use serde_json::{Value, json};

use super::screen;
use super::state::State;
use super::style::Colours;
use crate::app::triage::{Opened, Session};
use crate::app::{AuditJob, Inputs, SourceSelection};
use crate::authoring::vex::VexFile;
use crate::config::Config;
use crate::source::NoProgress;

/// An SBOM that brings its own findings, so that no source is needed.
fn sbom() -> Value {
    let library = |name: &str| {
        let purl = format!("pkg:npm/{name}@1.0.0");
        json!({ "type": "library", "name": name, "bom-ref": name, "purl": purl })
    };
    let finding = |id: &str, severity: &str, component: &str| {
        json!({
            "id": id,
            "description": format!("A flaw in {component}\u{1b}[2J"),
            "ratings": [{ "severity": severity }],
            "affects": [{ "ref": component }],
        })
    };

    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "metadata": { "component": library("shop") },
        "components": [library("web"), library("parser")],
        "dependencies": [
            { "ref": "shop", "dependsOn": ["web"] },
            { "ref": "web", "dependsOn": ["parser"] },
        ],
        "vulnerabilities": [
            finding("CVE-2099-0001", "low", "web"),
            finding("CVE-2099-0002", "critical", "parser"),
            finding("CVE-2099-0003", "medium", "parser"),
        ],
    })
}

fn with_view(test: impl FnOnce(&mut State, &Path)) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("vex.json");
    let mut config = Config::load(None, Some(folder.path())).unwrap();
    config.built_ins = false;

    let mut inputs = Inputs::default();
    inputs.add_bytes("sbom.json", sbom().to_string().into_bytes());
    let job = AuditJob {
        config: &config,
        selection: &SourceSelection::default(),
        inputs: &inputs,
        product: None,
        progress: &NoProgress,
    };

    let opened = Opened::new(&job, &path).unwrap();
    let file = VexFile::read(&path, config.limits()).unwrap();
    let mut session = Session::new(&opened, file, None).unwrap();
    test(&mut State::new(&mut session, None), &path);
}

fn press(state: &mut State, keys: &str) {
    for key in keys.chars() {
        let code = match key {
            '\n' => KeyCode::Enter,
            '\u{1b}' => KeyCode::Esc,
            _ => KeyCode::Char(key),
        };
        state.handle(Event::Key(code.into()));
    }
}

fn draw(state: &mut State, backend: TestBackend, colours: Colours) -> Buffer {
    let mut terminal = Terminal::new(backend).unwrap();
    let drawn = terminal.draw(|frame| screen::draw(frame, state, colours));
    drawn.unwrap().buffer.clone()
}

#[track_caller]
fn assert_shows(state: &mut State, texts: &[&str]) {
    let buffer = draw(state, TestBackend::new(80, 24), Colours::On);
    let mut screen = String::new();
    for row in buffer.content.chunks(80) {
        screen.extend(row.iter().map(|cell| cell.symbol()).chain(["\n"]));
    }

    assert!(!screen.contains('\u{1b}'));
    for text in texts {
        assert!(screen.contains(text), "{text:?} is not in:\n{screen}");
    }
}

fn statements(path: &Path) -> Vec<Value> {
    let document: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    document["statements"].as_array().unwrap().clone()
}

#[test]
fn the_worst_finding_comes_first_with_its_dependency_path() {
    with_view(|state, _| {
        let row = ">· crit CVE-2099-0002 parser";
        assert_shows(
            state,
            &[
                row,
                "• web@1.0.0",
                "└ parser@1.0.0",
                "0 of 3 triaged",
                "q quit",
            ],
        );
    });
}

#[test]
fn a_justification_is_offered_in_plain_words_and_saved_at_once() {
    with_view(|state, path| {
        press(state, "n");
        assert_shows(state, &["3  The vulnerable code never runs"]);
        assert!(!path.exists());

        press(state, "3");
        assert_shows(state, &[" ✓ crit CVE-2099-0002", ">· med  CVE-2099-0003"]);
        let written = statements(path);
        assert_eq!(
            written[0]["justification"],
            "vulnerable_code_not_in_execute_path"
        );
    });
}

#[test]
fn marked_findings_are_decided_and_undone_together() {
    with_view(|state, path| {
        press(state, "/web\ni\u{1b}gpf");
        assert_eq!(statements(path).len(), 3);

        press(state, "u");
        assert_shows(state, &["Undone: 2 findings.", "1 of 3 triaged"]);
        assert_eq!(statements(path)[0]["status"], "under_investigation");

        press(state, "u");
        assert!(!path.exists());
    });
}

#[test]
fn a_reason_in_own_words_may_not_be_empty_and_can_be_edited() {
    with_view(|state, path| {
        press(state, "n6\n");
        assert_shows(state, &["not_affected needs a reason"]);

        press(state, "Tests only\nge, truly\n");
        assert_eq!(statements(path)[1]["impact_statement"], "Tests only, truly");
    });
}

#[test]
fn a_review_date_goes_into_the_next_decisions() {
    with_view(|state, path| {
        press(state, "r2001-01-01\n");
        assert_shows(state, &["has passed"]);

        press(state, "\u{1b}r2099-03-01\ni");
        assert_eq!(statements(path)[0]["status_notes"], "Review by 2099-03-01.");
    });
}

#[test]
fn neither_a_paste_nor_a_control_key_decides() {
    with_view(|state, path| {
        state.handle(Event::Paste("fa".to_owned()));
        state.handle(Event::Key(KeyEvent::new(
            KeyCode::Char('f'),
            KeyModifiers::CONTROL,
        )));
        assert!(!path.exists());
    });
}

#[test]
fn every_mode_can_be_drawn_at_any_size_and_without_colour() {
    with_view(|state, _| {
        for keys in ["", "?", "n", "Aé漢", "r", "/nothing", "/nothing\nfepJ \t"] {
            press(state, keys);
            for [width, height] in [[0, 0], [1, 1], [7, 3], [30, 8], [80, 24], [300, 90]] {
                let buffer = draw(state, TestBackend::new(width, height), Colours::Off);
                assert!(buffer.content.iter().all(|cell| cell.fg == Color::Reset));
            }
            press(state, "\u{1b}\u{1b}");
        }
    });
}
