//! The compiler as a build script calls it.

mod cargo;
mod relations;

use std::path::{Path, PathBuf};

use dlc_core::WordSize;
use dlc_plan::Purpose;

use crate::bind::{RustModule, Supply, bind};
use crate::front::{self, Analysis};
use crate::{Error, emit};

/// Compiles a Datalog file to `$OUT_DIR/<its stem>.rs`, with the default [`Config`].
///
/// ```no_run
/// dlc::compile("src/reach.dl")?;
/// # Ok::<(), dlc::Error>(())
/// ```
///
/// # Errors
///
/// As for [`Config::compile`].
pub fn compile(path: impl AsRef<Path>) -> Result<(), Error> {
    Config::new().compile(path)
}

/// How a build script compiles a program.
///
/// ```no_run
/// dlc::Config::new().define("M", "2").name("mcfa2").compile("src/mcfa.dl")?;
/// # Ok::<(), dlc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Config {
    options: front::Options,
    name: Option<String>,
    functors: Option<String>,
    out_dir: Option<PathBuf>,
    named_rows: bool,
    changes: bool,
}

impl Config {
    /// No macros, include folders or functors, and words of 32 bits.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Looks in `folder` too for included files, as `-I` does.
    pub fn include_dir(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        self.options.include_dirs.push(folder.into());
        self
    }

    /// Defines a macro, as `-M NAME=VALUE` does.
    pub fn define(&mut self, name: impl Into<String>, value: impl Into<String>) -> &mut Self {
        self.options.macros.push((name.into(), value.into()));
        self
    }

    /// Sets the width of every number. [`WordSize::Bits64`] needs the runtime's feature `word64`.
    pub fn word_size(&mut self, word_size: WordSize) -> &mut Self {
        self.options.word_size = word_size;
        self
    }

    /// Names the module of your crate that has a `pub fn` for each `.functor`.
    ///
    /// ```no_run
    /// dlc::Config::new().functors("crate::functors").compile("src/constants.dl")?;
    /// # Ok::<(), dlc::Error>(())
    /// ```
    pub fn functors(&mut self, module: impl Into<String>) -> &mut Self {
        self.functors = Some(module.into());
        self
    }

    /// Writes `<name>.rs`, so that one program can be compiled in several ways.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = Some(name.into());
        self
    }

    /// Writes to `folder`, which is created if need be, and not to `$OUT_DIR`.
    pub fn out_dir(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        self.out_dir = Some(folder.into());
        self
    }

    /// Gives `Results` the method `why`, which needs the runtime's feature `explain`. A run then
    /// computes and keeps every relation.
    pub fn explain(&mut self, explain: bool) -> &mut Self {
        self.options.explains = explain;
        self
    }

    /// Also generates a struct with named fields for the rows of each input and output, such as
    /// `PathRow`. It is made from a row's tuple with `from`, and may be given in its place.
    pub fn named_rows(&mut self, named_rows: bool) -> &mut Self {
        self.named_rows = named_rows;
        self
    }

    /// Also generates `Program::live`, which starts a run that follows changes to its inputs. Your
    /// crate must then depend on `dlc-datalog-dataflow`.
    pub fn changes(&mut self, changes: bool) -> &mut Self {
        self.changes = changes;
        self
    }

    /// Reads a program to be run by this process, with these macros, include folders and word size.
    ///
    /// # Errors
    ///
    /// The program has errors.
    #[cfg(feature = "interpreter")]
    pub fn parse(&self, text: &str) -> Result<crate::Program, Error> {
        crate::Program::parse_with(text, self.options.clone())
    }

    /// Compiles the program at `path`, and has cargo do so again when it or a file that it includes
    /// changes. Warnings are passed to cargo.
    ///
    /// # Errors
    ///
    /// The program has errors, a functor or a feature of the runtime is missing, or the generated
    /// file cannot be written.
    pub fn compile(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let destination = self.destination(path)?;
        let Analysis { program, sources, diagnostics, .. } = front::analyse(path, &self.options);
        sources.paths().for_each(cargo::watch);
        let mut program = program.ok_or_else(|| Error::diagnosed(&diagnostics, &sources))?;
        diagnostics.iter().for_each(|warning| cargo::warn(&warning.render(&sources)));

        relations::prepare(&mut program);
        program.sources.rename(cargo::portable_name);
        let unplanned = self.changes.then(|| relations::for_changes(&program));
        let obstacles = unplanned.as_ref().map_or(Ok(()), crate::obstacles::check);
        obstacles.map_err(|errors| Error::diagnosed(&errors, &sources))?;
        let facts = crate::stack::plan(relations::inputs_alone(&program), Purpose::default());
        let plan = crate::stack::plan(
            program,
            Purpose { explains: self.options.explains, profiles: false },
        );
        let bindings =
            bind(&plan, &self.supply()?).map_err(|errors| Error::diagnosed(&errors, &sources))?;
        let mut features = &emit::features(&plan) | &emit::features(&facts);
        features.extend(self.changes.then_some(cargo::FLOW));
        cargo::check_runtime(path, &features)?;

        self.out_dir.as_deref().map_or(Ok(()), create_folder)?;
        let code = emit::library(
            [&plan, &facts],
            unplanned.as_ref(),
            bindings.rust.as_ref(),
            &sources,
            self.named_rows,
        );
        cargo::write(&destination, &code)
    }

    fn destination(&self, program: &Path) -> Result<PathBuf, Error> {
        let folder = self.out_dir.clone().or_else(|| Some(std::env::var_os("OUT_DIR")?.into()));
        let folder = folder.ok_or_else(|| {
            Error::new("OUT_DIR is not set", "call this from build.rs, or set `Config::out_dir`")
        })?;
        let stem = || program.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(folder.join(self.name.clone().unwrap_or_else(stem) + ".rs"))
    }

    fn supply(&self) -> Result<Supply, Error> {
        let advice = "in a module, and name that with `Config::functors(\"crate::functors\")`";
        let rust = self.functors.as_deref().map(functor_module).transpose()?;
        Ok(Supply::new(rust, advice))
    }
}

fn create_folder(folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(|error| {
        let message = format!("cannot create {}: {error}", folder.display());
        Error::new(&message, "give `Config::out_dir` a folder that can be written")
    })
}

fn functor_module(name: &str) -> Result<RustModule, Error> {
    let is_absolute = |path: &syn::Path| {
        let first = &path.segments[0].ident;
        first != "self" && first != "super"
    };
    let path = syn::parse_str(name).ok().filter(is_absolute).ok_or_else(|| {
        let message = format!("`{name}` is not the full path of a module");
        Error::new(&message, "give `Config::functors` a path such as \"crate::functors\"")
    })?;
    let text = cargo::module_text(&path);
    Ok(RustModule::new(path, format!("`{name}`"), text.as_deref()))
}
