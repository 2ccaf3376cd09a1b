//! `--functors`, `-l` and `-L`: where the command finds a program's functors.

mod libraries;
mod objects;

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;

use super::Failure;
use super::messages::Messages;
use crate::bind::{RustModule, Supply, bind, mistyped};
use crate::build::{self, Fault, Foreign, Rust};
use crate::diagnostic::Diagnostic;
use crate::emit::{self, Binding, Bindings, FUNCTOR_MODULE, Linkage, Package, RustFile, Types};
use crate::plan::Plan;
use crate::source::Sources;
use libraries::Libraries;

const ADVICE: &str = "in a file, and pass that with `--functors FILE.rs`";

#[derive(Args)]
#[command(next_help_heading = "Functors")]
pub struct FunctorFlags {
    /// Take user-defined functors from the public functions in a Rust file
    #[arg(long, value_name = "FILE.rs")]
    functors: Option<PathBuf>,
    /// Take stateless functors from the C library libNAME [default: functors]
    #[arg(short = 'l', long, value_name = "NAME")]
    libraries: Vec<String>,
    /// Look for C libraries in DIR [default: .]
    #[arg(short = 'L', long, value_name = "DIR")]
    library_dir: Vec<PathBuf>,
}

/// The implementations of the functors that a program uses.
pub struct Functors<'a> {
    plan: &'a Plan,
    sources: &'a Sources,
    messages: &'a Messages,
    supply: Supply,
    pub linkage: Linkage,
    foreign: Foreign,
}

impl<'a> Functors<'a> {
    pub fn find(
        flags: &FunctorFlags,
        pragmas: &[(String, String)],
        plan: &'a Plan,
        sources: &'a Sources,
        messages: &'a Messages,
    ) -> Result<Self, Failure> {
        let rust = flags.functors.as_deref().map(read).transpose()?;
        let module = |(file, text): &(RustFile, String)| {
            RustModule::new(module_path(), format!("`{}`", file.title), Some(text))
        };
        let mut supply = Supply { rust: rust.as_ref().map(module), c: None, advice: ADVICE };
        let (mut linkage, mut foreign) = (Linkage::default(), Foreign::default());
        if bind(plan, &supply).is_err() {
            let names = plan.program.functors.values().map(|functor| functor.name.clone());
            let libraries = Libraries::find(flags, pragmas, names.collect());
            (supply.c, linkage.shared) = (libraries.bindings(), libraries.shared());
            foreign = libraries.link()?;
        }
        linkage.bindings = bind(plan, &supply).map_err(|errors| {
            messages.report(&errors, sources);
            Failure::Diagnosed
        })?;
        let uses_rust = linkage.bindings.values().any(|it| matches!(it, Binding::Rust(_)));
        if let Some((file, text)) = rust.filter(|_| uses_rust) {
            foreign.rust = Some(Rust { text, is_copied: file.path.is_none() });
            linkage.file = Some(file);
        }
        Ok(Self { plan, sources, messages, supply, linkage, foreign })
    }

    pub fn foreign(&self) -> &Foreign {
        &self.foreign
    }

    /// Words a failed build in terms of the user's files, if the fault lies there.
    pub fn explain(&self, error: build::Error, package: &Package) -> Failure {
        let build::Error::Foreign(fault) = error else { return error.into() };
        let (types, functors) = (Types::new(&self.plan.program), &self.plan.program.functors);
        let file = self.linkage.file.clone().unwrap_or_default();
        let (compiled, file) = (file.compiled_as(), file.title);
        let (errors, otherwise): (Vec<Diagnostic>, Failure) = match fault {
            Fault::Rust(said) => {
                let said = said.replace(&compiled, &file);
                return Failure::Refused(format!("`{file}` does not compile\n\n{}", said.trim()));
            }
            Fault::Calls(mut lines, bug) => {
                let called = |line: usize| emit::functor_at(self.plan, &package.main, line);
                lines.dedup_by_key(|(line, _)| called(*line));
                let error = |(line, reason): &(usize, String)| {
                    let (functor, place) = (&functors[called(*line)?], format!("`{file}`"));
                    let error = mistyped(&types, functor, &place, "does not have this type");
                    Some(error.note(format!("rustc says: {}", reason.trim_end_matches(": "))))
                };
                (lines.iter().filter_map(error).collect(), Failure::Build(*bug))
            }
            Fault::Link(said) => {
                let errors = (self.linkage.bindings.keys().map(|&id| &functors[id]))
                    .filter(|functor| is_undefined(&said, &functor.name))
                    .map(|functor| self.supply.not_in_c(&types, functor));
                let refusal = format!(
                    "cannot link the C libraries\n{}\n  = help: `-l` names one, and `-L` its folder",
                    said.trim()
                );
                (errors.collect(), Failure::Refused(refusal))
            }
        };
        self.messages.report(&errors, self.sources);
        if errors.is_empty() { otherwise } else { Failure::Diagnosed }
    }
}

/// For code that is only shown: every functor is taken to be in the Rust module.
pub fn assumed_linkage(plan: &Plan) -> Linkage {
    let bind = |id| (id, Binding::Rust(module_path()));
    let bindings: Bindings = emit::used_functors(plan).into_iter().map(bind).collect();
    let file = RustFile { title: format!("{FUNCTOR_MODULE}.rs"), ..RustFile::default() };
    Linkage { file: (!bindings.is_empty()).then_some(file), bindings, shared: Vec::new() }
}

fn module_path() -> syn::Path {
    let module = quote::format_ident!("{FUNCTOR_MODULE}");
    syn::parse_quote!(crate::#module)
}

/// A file is compiled where it lies, so that it can name its neighbours. A pipe is read only once.
fn read(path: &Path) -> Result<(RustFile, String), Failure> {
    let title = path.display().to_string();
    let refusal = |error| Failure::Refused(format!("cannot read `{title}`: {error}"));
    let text = fs::read_to_string(path).map_err(refusal)?;
    let stays = path.is_file() && !path.starts_with("/dev") && !path.starts_with("/proc");
    let path = std::path::absolute(path).ok().filter(|_| stays);
    let path = path.and_then(|path| path.into_os_string().into_string().ok());
    Ok((RustFile { title, path, has_allocator: text.contains("#[global_allocator]") }, text))
}

/// In the words of GNU's linker, of LLVM's and of Apple's.
fn is_undefined(said: &str, name: &str) -> bool {
    let phrases = [
        format!("undefined reference to `{name}'"),
        format!("undefined symbol: {name}\n"),
        format!("\"_{name}\", referenced from"),
    ];
    phrases.iter().any(|phrase| said.contains(phrase))
}
