//! `dlc lsp`, over the real protocol.

mod diagnostics;
mod navigation;
mod protocol;
mod rename;
mod typing;

use std::ops::{Deref, DerefMut};

use dlc_tests::{Editor, Folder};
use serde_json::{Value, json};

/// A program in three files, with a macro and components.
const GRAPHS: &[(&str, &str)] = &[
    (
        "main.dl",
        r#"#include "parts/types.dl"
#include "parts/graph.dl"
.init roads = Graph<Town>
/// Where one can get to.
.decl reach(from: Town, to: Town)
.output reach
LINK("Oslo", "Rome").
reach(a, b) :- roads.path(a, b).
.decl shaped(shape: Shape, size: number)
shaped($Box(n), @twice(n)) :- n = count : reach(_, _).
"#,
    ),
    (
        "parts/types.dl",
        ".type Town <: symbol
.type Shape = Dot {} | Box { side: number }
.functor twice(value: number): number
#define LINK(x, y) roads.edge(x, y)
",
    ),
    (
        "parts/graph.dl",
        ".comp Base<Node> {
    /** A direct link. */
    .decl edge(source: Node, target: Node)
}
.comp Graph<Node> : Base<Node> {
    .decl path(source: Node, target: Node)
    path(x, y) :- edge(x, y).
    path(x, z) :- path(x, y), edge(y, z).
}
",
    ),
];

struct Project {
    editor: Editor,
    folder: Folder,
}

impl Project {
    /// Only the first file is open.
    fn new(files: &[(&str, &str)]) -> Self {
        let folder = Folder::new();
        // Without this mark the server would also read whatever lies in the temporary folder.
        folder.write(".git", "");
        files.iter().for_each(|(name, text)| _ = folder.write(name, text));
        let mut editor = Editor::new(folder.root());
        editor.open(files[0].0);
        Self { editor, folder }
    }

    fn of(text: &str) -> Self {
        Self::new(&[("p.dl", text)])
    }

    /// The first place where the file has some text. A `^` in that marks a place within it.
    fn offset(&self, file: &str, text: &str) -> usize {
        self.text(file).find(&text.replace('^', "")).expect(text) + text.find('^').unwrap_or(0)
    }

    fn at(
        &mut self,
        method: &str,
        file: &str,
        text: &str,
        mut params: Value,
    ) -> Result<Value, Value> {
        params["position"] = self.position(file, self.offset(file, text));
        self.about(method, file, params)
    }

    fn answer(&mut self, method: &str, file: &str, text: &str) -> Value {
        self.at(method, file, text, json!({})).unwrap()
    }

    fn replace(&mut self, file: &str, old: &str, new: &str) {
        let start = self.offset(file, old);
        self.edit(file, start..start + old.len(), new);
    }

    /// As `file:line text`.
    fn show(&self, file: &str, range: &Value) -> String {
        let line = range["start"]["line"].as_u64().unwrap() + 1;
        format!("{file}:{line} {}", &self.text(file)[self.bytes(file, range)])
    }

    fn places(&mut self, method: &str, file: &str, text: &str) -> Vec<String> {
        let found = self.answer(method, file, text);
        list(&found).iter().map(|it| self.show(&self.name(&it["uri"]), &it["range"])).collect()
    }

    fn hover(&mut self, file: &str, text: &str) -> String {
        self.answer("hover", file, text)["contents"]["value"]
            .as_str()
            .unwrap_or_default()
            .to_owned()
    }

    /// Each as its code and its place.
    fn problems(&mut self) -> Vec<String> {
        let all = self.diagnostics();
        let code = |diagnostic: &Value| diagnostic["code"].as_str().unwrap_or("-").to_owned();
        all.iter()
            .map(|(file, it)| format!("{} {}", code(it), self.show(file, &it["range"])))
            .collect()
    }

    fn apply_edits(&mut self, file: &str, edits: &Value) {
        let mut edits = Vec::from_iter(
            list(edits).iter().map(|it| (self.bytes(file, &it["range"]), &it["newText"])),
        );
        edits.sort_by_key(|(bytes, _)| bytes.start);
        edits
            .into_iter()
            .rev()
            .for_each(|(bytes, new)| self.edit(file, bytes, new.as_str().unwrap()));
    }

    fn apply(&mut self, edit: &Value) {
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            self.apply_edits(&self.name(&json!(uri)), edits);
        }
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is no list"))
}

fn texts(values: &Value, key: &str) -> Vec<String> {
    list(values).iter().map(|it| it[key].as_str().unwrap().to_owned()).collect()
}

impl Deref for Project {
    type Target = Editor;

    fn deref(&self) -> &Editor {
        &self.editor
    }
}

impl DerefMut for Project {
    fn deref_mut(&mut self) -> &mut Editor {
        &mut self.editor
    }
}
