//! The other end of `dlc lsp`.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

/// An editor with one folder open. Files are named from there. Dropping it ends the server.
pub struct Editor {
    server: Child,
    messages: BufReader<ChildStdout>,
    folder: PathBuf,
    last_id: u64,
    /// The version and the text of each open file.
    documents: BTreeMap<String, (u64, String)>,
    /// The latest diagnostics, by URI.
    published: BTreeMap<String, Value>,
}

impl Editor {
    /// Starts a server, and tells it nothing yet.
    pub fn start(folder: &Path) -> Self {
        let mut command = crate::dlc();
        command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.spawn().expect("starting a process");
        let messages = BufReader::new(server.stdout.take().expect("it was piped"));
        let (last_id, documents, published) = Default::default();
        Self { server, messages, folder: folder.to_owned(), last_id, documents, published }
    }

    /// With a server that has been initialized.
    pub fn new(folder: &Path) -> Self {
        let mut editor = Self::start(folder);
        let able = json!({"textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}}});
        editor
            .ask("initialize", json!({"capabilities": able, "rootUri": editor.uri("")}))
            .expect("it starts");
        editor.tell("initialized", json!({}));
        editor
    }

    pub fn uri(&self, file: &str) -> String {
        let escape = |byte: u8| match byte {
            b'/' | b'.' | b'-' | b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => {
                char::from(byte).to_string()
            }
            _ => format!("%{byte:02X}"),
        };
        format!(
            "file://{}",
            String::from_iter(self.folder.join(file).display().to_string().bytes().map(escape))
        )
    }

    /// The name of a file whose own name needs no escapes.
    pub fn name(&self, uri: &Value) -> String {
        uri.as_str()
            .and_then(|uri| uri.strip_prefix(&self.uri("")))
            .expect("it is in the folder")
            .to_owned()
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server
            .stdin
            .as_mut()
            .expect("it was piped")
            .write_all(bytes)
            .expect("the server goes on");
    }

    /// Sends some messages at once.
    pub fn send(&mut self, bodies: &[impl ToString]) {
        let frame = |body: String| format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.write(String::from_iter(bodies.iter().map(ToString::to_string).map(frame)).as_bytes());
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.send(&[json!({"jsonrpc": "2.0", "method": method, "params": params})]);
    }

    fn receive(&mut self) -> Value {
        let mut header = String::new();
        (0..2).for_each(|_| _ = self.messages.read_line(&mut header));
        let length = header.trim().strip_prefix("Content-Length: ").expect("the server goes on");
        let mut body = vec![0; length.parse().expect("a length")];
        self.messages.read_exact(&mut body).expect("a whole message");
        let message: Value = serde_json::from_slice(&body).expect("JSON");
        if let Some(uri) = message["params"]["uri"].as_str() {
            self.published.insert(uri.to_owned(), message["params"].clone());
        }
        message
    }

    /// The next answer to any request.
    pub fn response(&mut self) -> Value {
        std::iter::repeat_with(|| self.receive())
            .find(|it| it.get("id").is_some())
            .expect("it never ends")
    }

    /// The result, or the error.
    pub fn ask(&mut self, method: &str, params: Value) -> Result<Value, Value> {
        self.last_id += 1;
        self.send(&[
            json!({"jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params}),
        ]);
        let mut response = self.response();
        assert_eq!(response["id"], self.last_id, "{response}");
        response.get_mut("result").map(Value::take).ok_or_else(|| response["error"].take())
    }

    /// Asks a question about a file.
    pub fn about(&mut self, method: &str, file: &str, mut params: Value) -> Result<Value, Value> {
        params["textDocument"] = json!({"uri": self.uri(file)});
        self.ask(&format!("textDocument/{method}"), params)
    }

    /// As the editor has it, or else the disk.
    pub fn text(&self, file: &str) -> String {
        let saved = || std::fs::read_to_string(self.folder.join(file)).expect("a file of text");
        self.documents.get(file).map_or_else(saved, |(_, text)| text.clone())
    }

    pub fn position(&self, file: &str, offset: usize) -> Value {
        let text = self.text(file);
        let lines = Vec::from_iter(text[..offset].split('\n'));
        json!({"line": lines.len() - 1, "character": lines[lines.len() - 1].encode_utf16().count()})
    }

    /// The bytes of a range of the protocol.
    pub fn bytes(&self, file: &str, range: &Value) -> std::ops::Range<usize> {
        let text = self.text(file);
        let [start, end] = ["start", "end"].map(|side| {
            let [line, column] = ["line", "character"]
                .map(|key| range[side][key].as_u64().expect("a count") as usize);
            let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
            start
                + String::from_utf16(&Vec::from_iter(text[start..].encode_utf16().take(column)))
                    .expect("whole characters")
                    .len()
        });
        start..end
    }

    pub fn open(&mut self, file: &str) {
        let text = self.text(file);
        let document =
            json!({"uri": self.uri(file), "languageId": "datalog", "version": 0, "text": text});
        self.tell("textDocument/didOpen", json!({"textDocument": document}));
        self.documents.insert(file.to_owned(), (0, text));
    }

    pub fn close(&mut self, file: &str) {
        self.documents.remove(file);
        self.tell("textDocument/didClose", json!({"textDocument": {"uri": self.uri(file)}}));
    }

    /// Changes a file without saving it, and opens it first if need be.
    pub fn edit(&mut self, file: &str, bytes: std::ops::Range<usize>, new: &str) {
        if !self.documents.contains_key(file) {
            self.open(file);
        }
        let range = json!({"start": self.position(file, bytes.start), "end": self.position(file, bytes.end)});
        let (version, mut text) = self.documents.remove(file).expect("it is open");
        text.replace_range(bytes, new);
        let document = json!({"uri": self.uri(file), "version": version + 1});
        self.tell(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": [{"range": range, "text": new}]}),
        );
        self.documents.insert(file.to_owned(), (version + 1, text));
    }

    /// Those of every file, by name, once the server has caught up.
    pub fn diagnostics(&mut self) -> Vec<(String, Value)> {
        self.ask("dlc/noSuchMethod", Value::Null).expect_err("it is refused in its turn");
        let of_file = |report: &Value| {
            let all = report["diagnostics"].as_array().expect("a list").iter();
            Vec::from_iter(all.map(|diagnostic| (self.name(&report["uri"]), diagnostic.clone())))
        };
        self.published.values().flat_map(of_file).collect()
    }

    /// The server's resident memory in kilobytes, on Linux.
    pub fn memory(&self) -> Option<u64> {
        crate::resident_kilobytes(&self.server)
    }

    /// Ends the server's input, and gives its exit code.
    pub fn leave(&mut self) -> Option<i32> {
        self.server.wait().expect("it has been started").code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        drop((self.server.kill(), self.server.wait()));
    }
}
