//! JSON-RPC on standard input and output. A message that makes no sense spoils no other.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Value, json};

pub const PARSE_ERROR: i64 = -32700;
pub const INVALID_REQUEST: i64 = -32600;
pub const METHOD_NOT_FOUND: i64 = -32601;
pub const INVALID_PARAMS: i64 = -32602;
pub const INTERNAL_ERROR: i64 = -32603;

pub enum Message {
    Request(Request),
    Notification {
        method: String,
        params: Value,
    },
    /// The editor's, to which nothing is answered.
    Response,
    Malformed {
        id: Value,
        refusal: Refusal,
    },
}

pub struct Request {
    pub id: Value,
    pub method: String,
    pub params: Value,
}

pub struct Refusal(pub i64, pub String);

/// `None` at the end of the input.
pub fn receive(input: &mut impl BufRead) -> Option<Message> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // After a wrong length, the rest of that message stands before the next header.
        match (line.rsplit_once("content-length:"), length) {
            (Some((_, digits)), _) => length = digits.trim().parse::<u64>().ok(),
            (None, Some(length)) if line.trim().is_empty() => {
                let mut body = Vec::new();
                input
                    .take(length)
                    .read_to_end(&mut body)
                    .ok()
                    .filter(|&read| read as u64 == length)?;
                return Some(parse(&String::from_utf8_lossy(&body)));
            }
            (None, None) if line.trim().is_empty() => {
                return Some(malformed(
                    Value::Null,
                    PARSE_ERROR,
                    "a message has no Content-Length",
                ));
            }
            (None, _) => {}
        }
    }
}

fn malformed(id: Value, code: i64, why: impl ToString) -> Message {
    Message::Malformed { id, refusal: Refusal(code, why.to_string()) }
}

fn parse(body: &str) -> Message {
    let parsed = serde_json::from_str(body)
        .or_else(|_| serde_json::from_str(&without_lone_surrogates(body)));
    let mut object = match parsed {
        Ok(Value::Object(object)) => object,
        Ok(_) => return malformed(Value::Null, INVALID_REQUEST, "a message is an object"),
        Err(error) => return malformed(Value::Null, PARSE_ERROR, error),
    };
    let is_response = object.contains_key("result") || object.contains_key("error");
    let params = object.remove("params").unwrap_or_default();
    match (object.remove("id"), object.remove("method")) {
        (None, Some(Value::String(method))) => Message::Notification { method, params },
        (Some(id @ (Value::Number(_) | Value::String(_))), Some(Value::String(method))) => {
            Message::Request(Request { id, method, params })
        }
        (_, None) if is_response => Message::Response,
        (id, _) => {
            let id = id.filter(|id| id.is_number() || id.is_string()).unwrap_or_default();
            malformed(
                id,
                INVALID_REQUEST,
                "a request has a method, and a number or a string as its id",
            )
        }
    }
}

/// An editor's text may hold half of a character. U+FFFD has the same length in UTF-16.
fn without_lone_surrogates(body: &str) -> String {
    let (mut mended, mut rest) = (String::new(), body);
    while let Some((plain, escape)) = rest.find('\\').map(|at| rest.split_at(at)) {
        let unit =
            |at: usize| u16::from_str_radix(escape.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
        let (length, text) = match (unit(0), unit(6)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => (12, &escape[..12]),
            (Some(0xD800..0xE000), _) => (6, "\u{fffd}"),
            _ if escape.starts_with("\\\\") => (2, "\\\\"),
            _ => (1, "\\"),
        };
        mended.extend([plain, text]);
        rest = &escape[length..];
    }
    mended + rest
}

pub fn reply(id: Value, outcome: Result<Value, Refusal>) {
    send(&match outcome {
        Ok(result) => json!({"jsonrpc": "2.0", "id": id, "result": result}),
        Err(Refusal(code, message)) => {
            json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": message}})
        }
    });
}

pub fn notify(method: &str, params: impl serde::Serialize) {
    send(&json!({"jsonrpc": "2.0", "method": method, "params": params}));
}

/// If the editor has gone, the input ends too.
fn send(message: &Value) {
    let (body, mut output) = (message.to_string(), io::stdout().lock());
    _ = write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())
        .and_then(|()| output.flush());
}
