//! `--functors`, `-l` and `-L`: where the command finds a program's functors.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use xxhash_rust::xxh3::Xxh3Default;

use super::Failure;
use super::messages::Messages;
use crate::bind::{RustModule, Supply, bind, mistyped};
use crate::build::{self, Fault, Foreign};
use crate::diagnostic::Diagnostic;
use crate::emit::{self, Binding, Bindings, FUNCTOR_MODULE, Linkage, Package, Types};
use crate::plan::Plan;
use crate::source::Sources;

const ADVICE: &str = "in a file, and pass that with `--functors FILE.rs`";
/// As in Soufflé.
const DEFAULT_LIBRARY: &str = "functors";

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
        let file = flags.functors.as_deref().map(|path| path.display().to_string());
        let text = flags.functors.as_deref().map(read).transpose()?;
        let libraries = Libraries::new(flags, pragmas);
        let module = |file| RustModule::new(module_path(), format!("`{file}`"), text.as_deref());
        let (rust, links_c) = (file.as_ref().map(module), !libraries.names.is_empty());
        let supply = Supply { rust, links_c, advice: ADVICE };
        let bindings = bind(plan, &supply).map_err(|errors| {
            messages.report(&errors, sources);
            Failure::Diagnosed
        })?;

        let in_c = bindings.values().filter(|binding| matches!(binding, Binding::C)).count();
        let mut foreign = if in_c > 0 { libraries.link()? } else { Foreign::default() };
        let uses_rust = in_c < bindings.len();
        foreign.rust = text.filter(|_| uses_rust);
        let linkage = Linkage { bindings, file: file.filter(|_| uses_rust) };
        Ok(Self { plan, sources, messages, supply, linkage, foreign })
    }

    pub fn foreign(&self) -> &Foreign {
        &self.foreign
    }

    /// Words a failed build in terms of the user's files, if the fault lies there.
    pub fn explain(&self, error: build::Error, package: &Package) -> Failure {
        let build::Error::Foreign(fault) = error else { return error.into() };
        let (types, functors) = (Types::new(&self.plan.program), &self.plan.program.functors);
        let file = self.linkage.file.as_deref().unwrap_or_default();
        let (errors, otherwise): (Vec<Diagnostic>, Failure) = match fault {
            Fault::Rust(said) => {
                let said = said.replace(&format!("{FUNCTOR_MODULE}.rs"), file);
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
                    .map(|functor| self.supply.missing(&types, functor))
                    .map(|error| error.note("no C library that is linked has it"));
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
    Linkage { file: (!bindings.is_empty()).then(|| format!("{FUNCTOR_MODULE}.rs")), bindings }
}

fn module_path() -> syn::Path {
    let module = quote::format_ident!("{FUNCTOR_MODULE}");
    syn::parse_quote!(crate::#module)
}

fn read(path: &Path) -> Result<String, Failure> {
    let refusal = |error| Failure::Refused(format!("cannot read `{}`: {error}", path.display()));
    fs::read_to_string(path).map_err(refusal)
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

struct Libraries {
    /// Each is a name, or a path if it has a separator.
    names: Vec<String>,
    folders: Vec<PathBuf>,
}

impl Libraries {
    fn new(flags: &FunctorFlags, pragmas: &[(String, String)]) -> Self {
        let pragma = |key: &'static str| {
            pragmas.iter().filter(move |pragma| pragma.0 == key).map(|pragma| pragma.1.clone())
        };
        let given = flags.library_dir.iter().cloned().chain(pragma("library-dir").map(Into::into));
        let mut folders: Vec<PathBuf> = given.filter(|path| path != Path::new("")).collect();
        if folders.is_empty() {
            folders.push(".".into());
        }
        let names = flags.libraries.iter().cloned().chain(pragma("libraries")).collect();
        let mut libraries = Self { names, folders };
        if libraries.names.is_empty() && libraries.file(DEFAULT_LIBRARY).is_some() {
            libraries.names.push(DEFAULT_LIBRARY.to_owned());
        }
        libraries.names.retain(|name| !name.is_empty());
        libraries
    }

    /// `None` leaves a library for the linker to find among the system's.
    fn file(&self, name: &str) -> Option<PathBuf> {
        if name.contains(std::path::is_separator) {
            return Some(name.into());
        }
        let files = [std::env::consts::DLL_EXTENSION, "a"].map(|kind| format!("lib{name}.{kind}"));
        let paths =
            self.folders.iter().flat_map(|folder| files.iter().map(|file| folder.join(file)));
        paths.into_iter().find(|path| path.is_file())
    }

    fn link(&self) -> Result<Foreign, Failure> {
        let (mut link_arguments, mut hasher) = (Vec::new(), Xxh3Default::new());
        for folder in &self.folders {
            let folder = absolute(folder)?;
            let arguments = ["-L", &folder, "-Xlinker", "-rpath", "-Xlinker", &folder];
            link_arguments.extend(arguments.map(str::to_owned));
        }
        for name in &self.names {
            let is_path = name.contains(std::path::is_separator);
            link_arguments.push(if is_path {
                absolute(name.as_ref())?
            } else {
                format!("-l{name}")
            });
            let content = self.file(name).and_then(|file| fs::read(file).ok());
            hasher.update(&content.unwrap_or_default());
        }
        if let Some(broken) = link_arguments.iter().find(|argument| argument.contains('\n')) {
            return Err(Failure::Refused(format!("cannot pass {broken:?} to the linker")));
        }
        Ok(Foreign { rust: None, link_arguments, library_digest: hasher.digest128() })
    }
}

/// The binary is built in the cache, and may be run from anywhere.
fn absolute(path: &Path) -> Result<String, Failure> {
    let text = std::path::absolute(path).ok().and_then(|path| Some(path.to_str()?.to_owned()));
    text.ok_or_else(|| Failure::Refused(format!("cannot pass {path:?} to the linker")))
}
