//! The server's life, and messages and texts that make no sense.

use dlc_tests::{Editor, Folder, is_thorough};
use fastrand::Rng;
use serde_json::{Value, json};

use super::{GRAPHS, Project, texts};

#[test]
fn it_starts_and_ends_as_the_protocol_says() {
    let folder = Folder::new();
    let mut editor = Editor::start(folder.root());
    assert_eq!(editor.ask("shutdown", Value::Null).unwrap_err()["code"], -32002);
    editor.ask("initialize", json!({"capabilities": {}})).unwrap();
    assert_eq!(editor.ask("shutdown", Value::Null), Ok(Value::Null));
    assert_eq!(editor.ask("workspace/symbol", json!({"query": ""})).unwrap_err()["code"], -32600);
    editor.tell("exit", Value::Null);
    assert_eq!(editor.leave(), Some(0));
    assert_eq!(Editor::new(folder.root()).leave(), Some(1));
}

#[test]
fn a_malformed_request_gets_an_error_and_the_server_goes_on() {
    let mut project = Project::new(GRAPHS);
    for (body, id, code) in [
        ("{", Value::Null, -32700),
        ("[1]", Value::Null, -32600),
        (r#"{"id": 7}"#, json!(7), -32600),
        (r#"{"id": [], "method": "shutdown"}"#, Value::Null, -32600),
        (
            r#"{"id": "a", "method": "textDocument/hover", "params": {"position": 3}}"#,
            json!("a"),
            -32602,
        ),
        (r#"{"id": 8, "method": "textDocument/references", "params": 1}"#, json!(8), -32602),
        (r#"{"id": 9, "method": "dance \ud800"}"#, json!(9), -32601),
    ] {
        project.send(&[body]);
        let response = project.response();
        assert_eq!((&response["id"], &response["error"]["code"]), (&id, &json!(code)), "{body}");
    }
    project.write(b"Content-Length: many\r\n\r\n{}");
    assert_eq!(project.response()["error"]["code"], -32700);
    project.tell("textDocument/didChange", json!({"textDocument": 1}));
    let far = json!({"position": {"line": 999, "character": 999}});
    assert_eq!(project.about("hover", "main.dl", far.clone()), Ok(Value::Null));
    assert_eq!(project.about("hover", "absent.dl", far).unwrap_err()["code"], -32803);
    assert!(project.hover("main.dl", "reach").contains(".decl reach"));
}

#[test]
fn a_stale_request_is_cancelled_and_typing_does_not_wait() {
    let text = format!(".decl r(x: number)\n{}", "r(x) :- r(x), r(x + 1).\n".repeat(10_000));
    let mut project = Project::of(&text);
    project.diagnostics();
    let document = json!({"uri": project.uri("p.dl"), "version": 1});
    let change = json!({"method": "textDocument/didChange", "params": {"textDocument": document, "contentChanges": []}});
    let place = json!({"textDocument": document, "position": {"line": 1, "character": 0}});
    let ask = |id: u32, method: &str| json!({"id": id, "method": format!("textDocument/{method}"), "params": place});
    let cancel = json!({"method": "$/cancelRequest", "params": {"id": 102}});
    project.send(&[
        change.clone(),
        ask(101, "hover"),
        ask(102, "hover"),
        cancel,
        change,
        ask(103, "hover"),
        ask(104, "completion"),
    ]);
    let [cancelled, stale, completion, hover] = [(); 4].map(|()| project.response());
    assert_eq!([&cancelled["id"], &cancelled["error"]["code"]], [102, -32800]);
    assert_eq!([&stale["id"], &stale["error"]["code"]], [101, -32801]);
    assert!(texts(&completion["result"], "label").contains(&"r".to_owned()));
    assert!(hover["id"] == 103 && hover["result"].is_object());
}

#[test]
fn no_text_makes_a_request_fail() {
    const SCRAPS: [&str; 24] = [
        "(",
        ")",
        "{",
        "}",
        "[",
        ".",
        ",",
        ":-",
        "\"",
        "/*",
        "//",
        "\n",
        "\n#",
        "\\\n",
        "$",
        "@",
        "é",
        "😀",
        "\0",
        ".comp C {",
        ".decl ",
        "LINK(",
        "\n#define edge(x) x##x #x",
        "\n#include \"main.dl\"\n",
    ];
    const METHODS: [&str; 14] = [
        "hover",
        "definition",
        "references",
        "documentHighlight",
        "completion",
        "signatureHelp",
        "rename",
        "prepareRename",
        "prepareCallHierarchy",
        "inlayHint",
        "codeAction",
        "documentSymbol",
        "semanticTokens/full",
        "formatting",
    ];
    let (mut project, mut dice) = (Project::new(GRAPHS), Rng::with_seed(1));
    for round in 0..if is_thorough() { 1500 } else { 150 } {
        let (file, original) = GRAPHS[dice.usize(..GRAPHS.len())];
        let text = project.text(file);
        let places = Vec::from_iter((0..=text.len()).filter(|&at| text.is_char_boundary(at)));
        let first = dice.usize(..places.len());
        let (start, end) = (places[first], places[(first + dice.usize(..4)).min(places.len() - 1)]);
        match round % 3 {
            0 => project.edit(file, 0..text.len(), original),
            _ => project.edit(file, start..end, SCRAPS[dice.usize(..SCRAPS.len())]),
        }
        let position = project
            .position(file, if round % 3 == 0 { dice.usize(..original.len()) } else { start });
        let params = json!({
            "position": position,
            "range": {"start": {"line": 0, "character": 0}, "end": position},
            "newName": "fresh",
            "context": {"diagnostics": []},
            "options": {"tabSize": 4, "insertSpaces": true},
        });
        for method in METHODS {
            let Err(error) = project.about(method, file, params.clone()) else { continue };
            let is_refusal = error["code"] == -32803 && method.to_lowercase().contains("rename");
            assert!(is_refusal, "{method} at {position}: {error}\n{}", project.text(file));
        }
    }
}
