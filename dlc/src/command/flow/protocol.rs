//! The lines that `--changes` reads and writes, in either format.

use std::collections::BTreeMap;

use clap::ValueEnum;
use dlc_runtime::flow::Spelling;
use serde_json::json;
use serde_json::value::RawValue;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// `+edge` or `-edge` and then the fields, each after a tab
    Tabs,
    /// An object on each line
    Json,
}

pub enum Line<'a> {
    Row { is_added: bool, relation: String, fields: &'a [u8] },
    Commit,
}

impl Format {
    pub fn spelling(self) -> Spelling {
        match self {
            Self::Tabs => Spelling::Tabs,
            Self::Json => Spelling::Json,
        }
    }

    pub fn read(self, text: &[u8]) -> Result<Line<'_>, String> {
        match (self, text) {
            (Self::Json, _) => read_object(text),
            (Self::Tabs, _) if text.trim_ascii() == b"commit" => Ok(Line::Commit),
            (Self::Tabs, [sign @ (b'+' | b'-'), rest @ ..]) => {
                let (name, fields) =
                    rest.split_at(rest.iter().take_while(|byte| **byte != b'\t').count());
                Ok(Line::Row {
                    is_added: *sign == b'+',
                    relation: String::from_utf8_lossy(name).into(),
                    fields,
                })
            }
            (Self::Tabs, _) => {
                Err("expected `commit`, or `+` or `-` and then a relation's name".to_owned())
            }
        }
    }

    /// What stands before a row's fields, and after them.
    pub fn frame(self, sign: char, relation: &str) -> (String, &'static str) {
        match self {
            Self::Tabs => (format!("{sign}{relation}"), "\n"),
            Self::Json => {
                (format!(r#"{{"op":"{sign}","relation":{},"row":"#, json!(relation)), "}\n")
            }
        }
    }

    pub fn size(self, relation: &str, size: u64) -> String {
        match self {
            Self::Tabs => format!("size\t{relation}\t{size}\n"),
            Self::Json => {
                format!("{}\n", json!({"op": "size", "relation": relation, "size": size}))
            }
        }
    }

    pub fn rejected(self, message: &str) -> String {
        match self {
            Self::Tabs => format!(
                "rejected\t{}\n",
                message.lines().next().unwrap_or_default().replace('\t', " ")
            ),
            Self::Json => format!("{{\"op\":\"rejected\",\"message\":{}}}\n", json!(message)),
        }
    }

    pub fn commit(self) -> &'static str {
        match self {
            Self::Tabs => "commit\n",
            Self::Json => "{\"op\":\"commit\"}\n",
        }
    }
}

fn read_object(text: &[u8]) -> Result<Line<'_>, String> {
    let members: BTreeMap<String, &RawValue> =
        serde_json::from_slice(text).map_err(|error| format!("expected a JSON object: {error}"))?;
    let member = |key: &str| {
        members.get(key).map(|it| it.get()).ok_or_else(|| format!("`{key}` is missing"))
    };
    let string = |key: &str| {
        serde_json::from_str::<String>(member(key)?).map_err(|_| format!("`{key}` is no string"))
    };
    match string("op")?.as_str() {
        "commit" => Ok(Line::Commit),
        sign @ ("+" | "-") => Ok(Line::Row {
            is_added: sign == "+",
            relation: string("relation")?,
            fields: member("row")?.as_bytes(),
        }),
        _ => Err(r#"`op` must be "+", "-" or "commit""#.to_owned()),
    }
}
