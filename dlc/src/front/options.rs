//! What the user chooses about how a program is read.

use std::path::PathBuf;

use dlc_core::WordSize;

use super::ast::Item;
use crate::diagnostic::Code;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `-I`: searched in order, after the folder of the including file.
    pub include_dirs: Vec<PathBuf>,
    /// `-M`: each name, which may have parameters, with its replacement. `-M NAME` gives `1`.
    pub macros: Vec<(String, String)>,
    /// `-P`: these win over the program's `.pragma` with the same key.
    pub pragmas: Vec<(String, String)>,
    pub word_size: WordSize,
    /// `--legacy`: no warnings for old spellings, and a head accepts a supertype of its column's.
    pub legacy: bool,
    /// `--no-preprocessor`: no macros and no `#` directives. `.include` and `.once` still work.
    pub no_preprocessor: bool,
    /// A `.plan` that does not fit its rule is ignored. Soufflé 2.3 let some pass, and projects that
    /// were written for it have them.
    pub forgives_plans: bool,
    pub warnings: Warnings,
    /// Proofs will be asked for. So the program needs no output, and only the `inline` relations
    /// that are not grounded by themselves are inlined, so that the others can appear in proofs.
    pub explains: bool,
    /// `--print`: these relations are shown like outputs, so none is inlined.
    pub printed: Vec<String>,
    /// `dlc graph`: the dependencies between relations are drawn.
    pub draws: bool,
    /// `dlc lsp`: every name is traced to its declaration.
    pub indexes: bool,
}

impl Options {
    /// Adds the program's pragmas to those of the command line, and obeys those for the front end.
    pub(super) fn adopt_pragmas(&mut self, items: &[Item]) {
        let written = items.iter().filter_map(|item| match item {
            Item::Pragma { key, value, .. } if self.pragma(key).is_none() => {
                Some((key.clone(), value.clone()))
            }
            _ => None,
        });
        self.pragmas = written.chain(self.pragmas.clone()).collect();
        for (key, value) in &self.pragmas {
            // A pragma is a wish: one that names no warning changes nothing.
            match key.as_str() {
                "legacy" => self.legacy = true,
                "provenance" => self.explains |= value != "none",
                "no-warn" => _ = self.warnings.switch("all", false),
                "wno" => _ = self.warnings.switch(value, false),
                _ => {}
            }
        }
        if self.legacy {
            let old = [
                Code::DeprecatedTypeDeclaration,
                Code::DeprecatedQualifier,
                Code::DeprecatedBranch,
                Code::DollarSign,
            ];
            self.warnings.silenced.extend(old);
        }
    }

    pub(super) fn pragma(&self, wanted: &str) -> Option<&str> {
        self.pragmas.iter().rfind(|(key, _)| key == wanted).map(|(_, value)| value.as_str())
    }
}

/// Which warnings and notes are reported. All are, at first.
#[derive(Clone, Debug, Default)]
pub struct Warnings {
    silenced: Vec<Code>,
    /// `--deny-warnings`: every warning that is reported is an error. A note stays a note.
    pub deny: bool,
}

impl Warnings {
    /// `-W NAME` or `--wno NAME`, where the name is a warning's code or `all`. `-w` is `--wno all`.
    /// An unknown name changes nothing, and the error says which names exist.
    pub fn switch(&mut self, name: &str, on: bool) -> Result<(), String> {
        let all = Code::ALL.iter().copied().filter(|code| !code.is_error());
        let codes: Vec<Code> = match Code::warning_named(name) {
            Some(code) => vec![code],
            None if name == "all" => all.collect(),
            // Soufflé's default for `--wno`.
            None if name == "none" => Vec::new(),
            None => {
                let names = all.map(Code::name).collect::<Vec<_>>().join(", ");
                return Err(format!("no warning is called `{name}`; the names are all, {names}"));
            }
        };
        self.silenced.retain(|code| !codes.contains(code));
        if !on {
            self.silenced.extend(codes);
        }
        Ok(())
    }

    pub fn reports(&self, code: Code) -> bool {
        !self.silenced.contains(&code)
    }
}
