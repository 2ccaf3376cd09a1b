//! `--functors`, `-l` and `-L`: where the command finds a program's functors.

mod libraries;
mod loading;
mod objects;
mod stateful;

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use dlc_core::source::Sources;
use dlc_plan::Plan;
use dlc_runtime::embed;
use libraries::Libraries;

use super::Failure;
use super::messages::Messages;
use crate::bind::{Bindings, RustModule, Supply, bind, mistyped};
use crate::build::{self, Effort, Fault, Foreign, Rust};
use crate::diagnostic::Diagnostic;
use crate::emit::{self, FUNCTOR_MODULE, Linkage, Package, RustFile, RustFunctors, Types};
use crate::foreign::{self, CFunctors, Origin};

const ADVICE: &str = "in a file, and pass that with `--functors FILE.rs`";
const NEEDS_LINKER: &str = "the rules are compiled, as with `-c`, since a C library is neither a \
                            shared one that dlc can find nor one that `cc` can make shared";

#[derive(Args)]
#[command(next_help_heading = "Functors")]
pub struct FunctorFlags {
    /// Take user-defined functors from the public functions in a Rust file
    #[arg(long, value_name = "FILE.rs")]
    pub functors: Option<PathBuf>,
    /// Take functors from the C or C++ library libNAME [default: functors]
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
    bindings: Bindings,
    /// The file of `--functors`, with its text.
    file: Option<(RustFile, String)>,
    /// Looked for only if that file does not have every functor.
    libraries: Option<Libraries>,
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
        let mut supply = Supply::new(rust.as_ref().map(module), ADVICE);
        let libraries =
            bind(plan, &supply).is_err().then(|| Libraries::find(flags, pragmas, &plan.program));
        if let Some(libraries) = &libraries {
            (supply.c, supply.unfit) = (libraries.bindings(), libraries.unfit(&plan.program));
        }
        let mut bindings = bind(plan, &supply).map_err(|errors| {
            messages.report(&errors, sources);
            Failure::Diagnosed
        })?;
        let guard = libraries.as_ref().and_then(|it| it.guard(&plan.program, &bindings.c));
        bindings.c.extend(guard);
        Ok(Self { plan, sources, messages, supply, bindings, file: rust, libraries })
    }

    /// The functors that are in the Rust file, if any is used, and that file as a build takes it.
    fn in_rust(&self) -> Option<((RustFunctors, RustFile), Rust)> {
        let (functors, (file, text)) = self.bindings.rust.clone().zip(self.file.clone())?;
        let rust = Rust { text, is_copied: file.path.is_none() };
        Some(((functors, file), rust))
    }

    /// What a binary needs in order to have the functors.
    pub fn link(&self) -> Result<(Linkage, Foreign), Failure> {
        let (rust, file) = self.in_rust().unzip();
        let libraries = self.libraries.as_ref().map(Libraries::shared).unwrap_or_default();
        let foreign = self.libraries.as_ref().map(Libraries::link).transpose()?.unwrap_or_default();
        let c = CFunctors { libraries, origins: self.bindings.c.clone() };
        Ok((Linkage { rust, c }, Foreign { rust: file, ..foreign }))
    }

    /// Loads the functors into this process. `None` if only a binary can have them.
    pub fn load(
        &self,
        effort: Effort,
        shows_progress: bool,
    ) -> Result<Option<embed::Functors>, Failure> {
        let mut functors = Vec::new();
        if let Some(libraries) = &self.libraries {
            let names = Vec::from_iter(self.bindings.c.iter().map(|(name, _)| name.as_str()));
            let folder = std::cell::OnceCell::new();
            let folder = || folder.get_or_init(tempfile::tempdir).as_ref().ok().map(|it| it.path());
            let Some(found) = libraries.loadable(&names, &folder) else {
                self.messages.note(NEEDS_LINKER);
                return Ok(None);
            };
            functors = found.load(&self.plan.program).map_err(Failure::Refused)?;
        }
        if let Some((rust, file)) = self.in_rust() {
            let foreign = Foreign { rust: Some(file), ..Foreign::default() };
            functors.extend(self.load_rust(rust, &foreign, effort, shows_progress)?);
        }
        Ok(Some(functors))
    }

    /// The library has the file's unused functors too, so that no edit of a rule builds it again.
    /// If one of those has the wrong type, it goes without them.
    fn load_rust(
        &self,
        used: (RustFunctors, RustFile),
        foreign: &Foreign,
        effort: Effort,
        shows_progress: bool,
    ) -> Result<embed::Functors, Failure> {
        let (program, mut all) = (&self.plan.program, used.clone());
        let is_there = |functor| self.supply.rust.as_ref().is_some_and(|it| it.defines(functor));
        all.0.functors.extend(program.functors.ids().filter(|&id| is_there(&program.functors[id])));
        let title = used.1.title.as_str();
        let build = |rust: &(RustFunctors, RustFile)| {
            let package = emit::plugin(program, rust);
            let built = build::build(&package, foreign, effort, shows_progress.then_some(title));
            (
                built,
                package,
                Vec::from_iter(rust.0.functors.iter().map(|&id| &*program.functors[id].name)),
            )
        };
        let (built, package, names) = match build(&all) {
            (Err(build::Error::Foreign(Fault::Calls(..))), ..) => build(&used),
            outcome => outcome,
        };
        let library = built.map_err(|error| self.explain(error, &package))?;
        foreign::load_plugin(&library, title, &names).map_err(Failure::Refused)
    }

    /// Words a failed build in terms of the user's files, if the fault lies there.
    pub fn explain(&self, error: build::Error, package: &Package) -> Failure {
        let build::Error::Foreign(fault) = error else { return error.into() };
        let (types, functors) = (Types::new(&self.plan.program), &self.plan.program.functors);
        let file = self.file.clone().unwrap_or_default().0;
        let (compiled, file) = (file.compiled_as(), file.title);
        let (errors, otherwise): (Vec<Diagnostic>, Failure) = match fault {
            Fault::Rust(said) => {
                let said = said.replace(&compiled, &file);
                return Failure::Refused(format!("`{file}` does not compile\n\n{}", said.trim()));
            }
            Fault::Calls(mut lines, bug) => {
                let called =
                    |line: usize| emit::functor_at(&self.plan.program, &package.main, line);
                lines.dedup_by_key(|(line, _)| called(*line));
                let error = |(line, reason): &(usize, String)| {
                    let (functor, place) = (&functors[called(*line)?], format!("`{file}`"));
                    let error = mistyped(&types, functor, &place, "does not have this type");
                    Some(error.note(format!("rustc says: {}", reason.trim_end_matches(": "))))
                };
                (lines.iter().filter_map(error).collect(), Failure::Build(*bug))
            }
            Fault::Link(said) => {
                let errors = (self.plan.used_functors().into_iter().map(|id| &functors[id]))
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

/// Checks that C++ can supply the functors of a plan. Its linker will look for them.
pub fn check_for_cpp(plan: &Plan, sources: &Sources, messages: &Messages) -> Result<(), Failure> {
    let linked = |it: &dlc_core::Functor| (it.name.clone(), Origin::Linked(it.name.clone()));
    let c = Some(plan.program.functors.values().map(linked).collect());
    let errors = bind(plan, &Supply { c, ..Supply::new(None, ADVICE) }).err().unwrap_or_default();
    messages.report(&errors, sources);
    if errors.is_empty() { Ok(()) } else { Err(Failure::Diagnosed) }
}

/// For code that is only shown: every functor is taken to be in the Rust module.
pub fn assumed_linkage(plan: &Plan) -> Linkage {
    let functors = RustFunctors { module: module_path(), functors: plan.used_functors() };
    let file = RustFile { title: format!("{FUNCTOR_MODULE}.rs"), ..RustFile::default() };
    Linkage {
        rust: (!functors.functors.is_empty()).then_some((functors, file)),
        ..Linkage::default()
    }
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
