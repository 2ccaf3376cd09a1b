//! The language server: one thread takes messages in order, while another checks programs.
//!
//! A request waits until every check is done, unless it helps with typing: then the last check serves,
//! moved onto the present text.

mod answers;
mod documents;
mod transport;
mod vocabulary;

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use documents::{Document, Documents, path};
use lsp_types::error_codes::{CONTENT_MODIFIED, REQUEST_CANCELLED, SERVER_NOT_INITIALIZED};
use lsp_types::{self as lsp, PublishDiagnosticsParams, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use transport::{
    INTERNAL_ERROR, INVALID_PARAMS, INVALID_REQUEST, Message, Refusal, Request, reply,
};

use super::program::Program;
use super::workspace::{Job, Workspace};

/// How often an idle server looks whether files have changed on the disk.
const PERIOD: Duration = Duration::from_secs(1);
/// A program of more bytes than this takes too long to check between two keys.
const LARGE_PROGRAM: usize = 100_000;
const WHILE_TYPING: [&str; 2] = ["textDocument/completion", "textDocument/signatureHelp"];
/// These look at files that no open program reads.
const SEARCHING: [&str; 3] = ["textDocument/references", "textDocument/rename", "workspace/symbol"];

enum Event {
    /// `None` once the input has ended.
    Received(Option<Message>),
    Checked(Job, Option<Box<Program>>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    New,
    Running,
    ShutDown,
}

#[derive(Default)]
struct Server {
    stage: Stage,
    documents: Documents,
    workspace: Workspace,
    /// The editor takes a tree of symbols.
    nests_symbols: bool,
    waiting: VecDeque<Request>,
    is_checking: bool,
    /// What each file was last told.
    published: BTreeMap<PathBuf, PublishDiagnosticsParams>,
    may_have_news: bool,
}

/// Serves until it is told to exit, or its input ends. True if it was shut down before that.
pub fn serve() -> bool {
    let ((sender, events), mut server) = (mpsc::channel(), Server::default());
    let reader = sender.clone();
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        let messages =
            std::iter::from_fn(|| transport::receive(&mut input)).map(Some).chain([None]);
        messages.map(Event::Received).try_for_each(|event| reader.send(event).ok())
    });
    let mut is_ending = false;
    while !is_ending || !server.waiting.is_empty() {
        // All that has come is taken before any work starts, since it may make that work needless.
        let first = events.recv_timeout(PERIOD).inspect_err(|_| server.poll(true)).ok();
        for event in first.into_iter().chain(events.try_iter()) {
            match event {
                Event::Checked(job, program) => server.finish(&job, program.map(|it| *it)),
                Event::Received(_) if is_ending => {}
                Event::Received(Some(Message::Notification { method, .. })) if method == "exit" => {
                    is_ending = true
                }
                Event::Received(Some(message)) => {
                    _ = catch_unwind(AssertUnwindSafe(|| server.take(message)))
                }
                Event::Received(None) => is_ending = true,
            }
        }
        server.work(&sender);
    }
    server.stage == Stage::ShutDown
}

fn parse<T: DeserializeOwned>(params: Value) -> Result<T, Refusal> {
    serde_json::from_value(params).map_err(|error| Refusal(INVALID_PARAMS, error.to_string()))
}

/// The document that a request is about.
fn subject(request: &Request) -> Option<PathBuf> {
    let uri =
        request.params["textDocument"]["uri"].as_str().or(request.params["item"]["uri"].as_str())?;
    uri.parse::<Uri>().ok().as_ref().map(path)
}

impl Server {
    fn take(&mut self, message: Message) {
        match message {
            Message::Request(request) => self.take_request(request),
            Message::Notification { method, params } if self.stage == Stage::Running => {
                if let Err(Refusal(_, why)) = self.take_notification(&method, params) {
                    let message = format!("{method} is ignored: {why}");
                    transport::notify(
                        "window/logMessage",
                        lsp::LogMessageParams { typ: lsp::MessageType::ERROR, message },
                    );
                }
            }
            Message::Notification { .. } | Message::Response => {}
            Message::Malformed { id, refusal } => reply(id, Err(refusal)),
        }
    }

    fn take_request(&mut self, request: Request) {
        let refuse = |code, why: &str| Err(Refusal(code, why.to_owned()));
        let outcome = match (self.stage, request.method.as_str()) {
            (Stage::New, "initialize") => {
                parse(request.params).map(|params| self.initialize(params))
            }
            (Stage::New, _) => refuse(SERVER_NOT_INITIALIZED, "`initialize` must come first"),
            (Stage::ShutDown, _) => refuse(INVALID_REQUEST, "the server has been shut down"),
            (Stage::Running, "initialize") => {
                refuse(INVALID_REQUEST, "the server has been initialized")
            }
            (Stage::Running, method) => {
                self.stage = if method == "shutdown" { Stage::ShutDown } else { Stage::Running };
                self.poll(false);
                if SEARCHING.contains(&method) {
                    self.workspace.search();
                }
                subject(&request).inspect(|path| self.workspace.visit(path));
                return if self.can_answer(&request) {
                    self.respond(request)
                } else {
                    self.waiting.push_back(request)
                };
            }
        };
        reply(request.id, outcome);
    }

    fn initialize(&mut self, params: lsp::InitializeParams) -> Value {
        let symbols = params.capabilities.text_document.and_then(|it| it.document_symbol);
        self.nests_symbols =
            symbols.and_then(|it| it.hierarchical_document_symbol_support) == Some(true);
        #[expect(deprecated, reason = "editors with one folder still give only this")]
        let root = params.root_uri;
        let folders =
            params.workspace_folders.into_iter().flatten().map(|folder| folder.uri).chain(root);
        let folders = folders.map(|uri| self.documents.add_folder(&uri)).collect();
        self.workspace.change_folders(folders, &[]);
        (self.stage, self.may_have_news) = (Stage::Running, true);
        json!({
            "capabilities": vocabulary::capabilities(),
            "serverInfo": {"name": "dlc", "version": env!("CARGO_PKG_VERSION")},
        })
    }

    fn take_notification(&mut self, method: &str, params: Value) -> Result<(), Refusal> {
        match method {
            "textDocument/didOpen" => {
                let lsp::TextDocumentItem { uri, version, text, .. } =
                    parse::<lsp::DidOpenTextDocumentParams>(params)?.text_document;
                self.put(path(&uri), Document { uri, version, text });
            }
            "textDocument/didChange" => {
                let lsp::DidChangeTextDocumentParams { text_document, content_changes } =
                    parse(params)?;
                let opened = self.documents.open.remove_entry(&path(&text_document.uri));
                let (path, mut document) = opened.ok_or_else(|| {
                    Refusal(INVALID_PARAMS, "the document is not open".to_owned())
                })?;
                content_changes.into_iter().for_each(|change| document.edit(change));
                self.put(path, Document { version: text_document.version, ..document });
            }
            "textDocument/didClose" => {
                let path =
                    path(&parse::<lsp::DidCloseTextDocumentParams>(params)?.text_document.uri);
                self.cancel(CONTENT_MODIFIED, |request| subject(request).as_ref() == Some(&path));
                self.documents.open.remove(&path);
                self.workspace.close(&path);
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.workspace.poll(false);
                self.workspace.search();
            }
            "workspace/didChangeWorkspaceFolders" => {
                let lsp::WorkspaceFoldersChangeEvent { added, removed } =
                    parse::<lsp::DidChangeWorkspaceFoldersParams>(params)?.event;
                let added =
                    added.iter().map(|folder| self.documents.add_folder(&folder.uri)).collect();
                self.workspace
                    .change_folders(added, &Vec::from_iter(removed.iter().map(|it| path(&it.uri))));
            }
            "$/cancelRequest" => {
                self.cancel(REQUEST_CANCELLED, |request| request.id == params["id"])
            }
            _ => return Ok(()),
        }
        self.may_have_news = true;
        Ok(())
    }

    fn put(&mut self, path: PathBuf, document: Document) {
        self.cancel(CONTENT_MODIFIED, |request| subject(request).as_ref() == Some(&path));
        self.workspace.put(document.file(path.clone()));
        self.documents.open.insert(path, document);
    }

    fn cancel(&mut self, code: i64, is_stale: impl Fn(&Request) -> bool) {
        let (stale, rest): (VecDeque<_>, _) = self.waiting.drain(..).partition(is_stale);
        let why = if code == CONTENT_MODIFIED {
            "the document has changed"
        } else {
            "the request was cancelled"
        };
        stale.into_iter().for_each(|request| reply(request.id, Err(Refusal(code, why.to_owned()))));
        self.waiting = rest;
    }

    fn poll(&mut self, all: bool) {
        self.may_have_news |= self.workspace.poll(all);
    }

    fn finish(&mut self, job: &Job, program: Option<Program>) {
        self.workspace.finish(job, program);
        (self.is_checking, self.may_have_news) = (false, true);
    }

    fn can_answer(&self, request: &Request) -> bool {
        let is_large = || {
            let files = &self.workspace.view(&subject(request)?)?.program.files;
            Some(files.iter().map(|file| file.text.len()).sum::<usize>() > LARGE_PROGRAM)
        };
        self.workspace.is_settled() && self.waiting.is_empty() && !self.may_have_news
            || WHILE_TYPING.contains(&request.method.as_str()) && is_large() == Some(true)
    }

    fn respond(&self, Request { id, method, params }: Request) {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.answer(&method, params)));
        reply(
            id,
            outcome.unwrap_or_else(|_| {
                Err(Refusal(INTERNAL_ERROR, "this is a bug in dlc".to_owned()))
            }),
        );
    }

    fn work(&mut self, events: &Sender<Event>) {
        while self.workspace.is_settled() {
            if std::mem::take(&mut self.may_have_news) {
                self.publish();
            }
            let Some(request) = self.waiting.pop_front() else { return };
            subject(&request).inspect(|path| self.workspace.visit(path));
            if self.workspace.is_settled() {
                self.respond(request)
            } else {
                self.waiting.push_front(request)
            }
        }
        if let Some(job) = self.workspace.next_job().filter(|_| !self.is_checking) {
            let events = events.clone();
            self.is_checking = true;
            std::thread::spawn(move || {
                let program = catch_unwind(AssertUnwindSafe(|| Box::new(job.run()))).ok();
                _ = events.send(Event::Checked(job, program));
            });
        }
    }

    /// An open document is told again for each of its versions, and any other file when there is news.
    fn publish(&mut self) {
        let report = |path: &PathBuf| {
            let version = self.documents.open.get(path).map(|document| document.version);
            PublishDiagnosticsParams::new(self.documents.uri(path), Vec::new(), version)
        };
        let mut reports = BTreeMap::from_iter(
            self.documents.open.keys().map(|path| (path.clone(), report(path))),
        );
        for problem in self.workspace.problems() {
            let report =
                reports.entry(problem.location.file.path.clone()).or_insert_with_key(report);
            report.diagnostics.push(vocabulary::diagnostic(&self.documents, &problem));
        }
        let gone = self
            .published
            .iter()
            .filter(|(path, old)| !reports.contains_key(*path) && !old.diagnostics.is_empty());
        let cleared = Vec::from_iter(
            gone.map(|(_, old)| PublishDiagnosticsParams::new(old.uri.clone(), Vec::new(), None)),
        );
        let news = reports
            .iter()
            .filter(|(path, new)| self.published.get(*path) != Some(new))
            .map(|(_, new)| new);
        cleared
            .iter()
            .chain(news)
            .for_each(|params| transport::notify("textDocument/publishDiagnostics", params));
        self.published = reports;
    }
}
