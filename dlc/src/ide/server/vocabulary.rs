//! The protocol's words for what the features find.

use lsp_types::{self as lsp, CompletionItemKind, DiagnosticSeverity, SymbolKind};
use serde_json::{Value, json};

use super::documents::{Documents, range};
use crate::diagnostic::Severity;
use crate::front::index::{Kind, Role};
use crate::ide::features::colours::Colour;
use crate::ide::problems::Problem;

const TOKEN_TYPES: [&str; 14] = [
    "function",
    "type",
    "enumMember",
    "method",
    "class",
    "typeParameter",
    "namespace",
    "macro",
    "variable",
    "property",
    "keyword",
    "comment",
    "string",
    "number",
];
const TOKEN_MODIFIERS: [&str; 3] = ["declaration", "modification", "defaultLibrary"];

pub fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {
            "openClose": true,
            "change": lsp::TextDocumentSyncKind::INCREMENTAL,
            "save": true,
        },
        "callHierarchyProvider": true,
        "codeActionProvider": {"codeActionKinds": [lsp::CodeActionKind::QUICKFIX]},
        "completionProvider": {"triggerCharacters": [".", "$", "@", "#"]},
        "definitionProvider": true,
        "documentFormattingProvider": true,
        "documentHighlightProvider": true,
        "documentSymbolProvider": true,
        "hoverProvider": true,
        "implementationProvider": true,
        "inlayHintProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "semanticTokensProvider": {
            "legend": {"tokenTypes": TOKEN_TYPES, "tokenModifiers": TOKEN_MODIFIERS},
            "full": true,
        },
        "signatureHelpProvider": {"triggerCharacters": ["(", ","]},
        "workspaceSymbolProvider": true,
        "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
    })
}

/// What a kind is called in an outline, among completions and as a token.
pub fn names(kind: Kind) -> (SymbolKind, CompletionItemKind, &'static str) {
    match kind {
        Kind::Relation => (SymbolKind::FUNCTION, CompletionItemKind::FUNCTION, "function"),
        Kind::Type => (SymbolKind::STRUCT, CompletionItemKind::STRUCT, "type"),
        Kind::Branch => (SymbolKind::ENUM_MEMBER, CompletionItemKind::ENUM_MEMBER, "enumMember"),
        Kind::Functor => (SymbolKind::METHOD, CompletionItemKind::METHOD, "method"),
        Kind::Component => (SymbolKind::CLASS, CompletionItemKind::CLASS, "class"),
        Kind::Parameter => {
            (SymbolKind::TYPE_PARAMETER, CompletionItemKind::TYPE_PARAMETER, "typeParameter")
        }
        Kind::Instance => (SymbolKind::NAMESPACE, CompletionItemKind::MODULE, "namespace"),
        Kind::Macro => (SymbolKind::CONSTANT, CompletionItemKind::CONSTANT, "macro"),
        Kind::Variable => (SymbolKind::VARIABLE, CompletionItemKind::VARIABLE, "variable"),
    }
}

/// The number of its type, and the bits of its modifiers.
pub fn token(colour: Colour) -> (u32, u32) {
    let (name, modifier) = match colour {
        Colour::Name(kind, Role::Declares) => (names(kind).2, "declaration"),
        Colour::Name(kind, Role::Derives) => (names(kind).2, "modification"),
        Colour::Name(kind, _) => (names(kind).2, ""),
        Colour::Builtin => (names(Kind::Functor).2, "defaultLibrary"),
        Colour::Field => ("property", ""),
        Colour::Keyword => ("keyword", ""),
        Colour::Comment => ("comment", ""),
        Colour::Text => ("string", ""),
        Colour::Number => ("number", ""),
    };
    let number =
        TOKEN_TYPES.iter().position(|known| *known == name).expect("the legend has every type");
    (
        number as u32,
        TOKEN_MODIFIERS.iter().position(|known| *known == modifier).map_or(0, |bit| 1 << bit),
    )
}

pub fn diagnostic(documents: &Documents, problem: &Problem) -> lsp::Diagnostic {
    let related = problem.related.iter().filter_map(|(location, message)| {
        Some(lsp::DiagnosticRelatedInformation {
            location: documents.location(location)?,
            message: message.clone(),
        })
    });
    lsp::Diagnostic {
        range: range(&problem.location.file, &problem.location.range),
        severity: Some(match problem.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
            Severity::Note => DiagnosticSeverity::INFORMATION,
        }),
        code: problem.code.map(|code| lsp::NumberOrString::String(code.to_owned())),
        source: Some("dlc".to_owned()),
        message: problem.message.clone(),
        related_information: Some(Vec::from_iter(related)).filter(|all| !all.is_empty()),
        ..Default::default()
    }
}

pub fn markdown(value: String) -> lsp::MarkupContent {
    lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value }
}
