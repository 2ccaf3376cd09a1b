//! `-l` and `-L`: finds the user's C libraries, and decides how each functor in them is reached.
//!
//! A functor never comes from a library that the user did not name. One in a shared library is
//! looked up there when the binary runs. One in a static library is linked, under another name if
//! the system's C library has its own.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf, is_separator};
use std::process::Command;
use std::{env, fs, io};

use dlc_core::Program;
use dlc_runtime::foreign::is_in_c_library;
use xxhash_rust::xxh3::Xxh3Default;

use super::FunctorFlags;
use super::objects::Object;
use crate::build::Foreign;
use crate::command::Failure;
use crate::foreign::{Origin, SharedLibrary};

/// As in Soufflé.
const DEFAULT_LIBRARY: &str = "functors";
/// Where the linker and the loader look, after the folders of `-L`.
const SEARCH_PATHS: [&str; 3] = ["LIBRARY_PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"];
/// The linker looks here too, though the C compiler does not tell of it.
const LOCAL_FOLDER: &str = "/usr/local/lib";

pub struct Libraries {
    named: Vec<Library>,
    /// Those of `-L`, and those in which a library was found by way of the environment.
    folders: Vec<PathBuf>,
    /// The names of all the program's functors.
    functors: Vec<String>,
}

struct Library {
    /// A name, or a path if it has a separator.
    name: String,
    /// Empty if no file was found or understood, which leaves the library to the linker.
    objects: Vec<Object>,
}

impl Libraries {
    pub fn find(flags: &FunctorFlags, pragmas: &[(String, String)], program: &Program) -> Self {
        let functors = program.functors.values().map(|functor| functor.name.clone()).collect();
        let pragma = |key: &'static str| {
            pragmas.iter().filter(move |pragma| pragma.0 == key).map(|pragma| pragma.1.clone())
        };
        let given = flags.library_dir.iter().cloned().chain(pragma("library-dir").map(Into::into));
        let mut folders: Vec<PathBuf> = given.filter(|path| path != Path::new("")).collect();
        if folders.is_empty() {
            folders.push(".".into());
        }
        let mut libraries = Self { named: Vec::new(), folders, functors };
        let names = Vec::from_iter(flags.libraries.iter().cloned().chain(pragma("libraries")));
        if names.is_empty()
            && let Some(file) = libraries.locate(DEFAULT_LIBRARY)
        {
            libraries.add(DEFAULT_LIBRARY.to_owned(), Some(file));
        }
        for name in names.into_iter().filter(|name| !name.is_empty()) {
            let file = libraries.locate(&name);
            libraries.add(name, file);
        }
        libraries
    }

    fn add(&mut self, name: String, file: Option<PathBuf>) {
        let objects = file.map(|file| Object::read(&file, name.contains(is_separator)));
        self.named.push(Library { name, objects: objects.unwrap_or_default() });
    }

    fn locate(&mut self, name: &str) -> Option<PathBuf> {
        if name.contains(is_separator) {
            return Some(name.into());
        }
        let files = [env::consts::DLL_EXTENSION, "a"].map(|kind| format!("lib{name}.{kind}"));
        let within = |folder: &PathBuf| {
            files.iter().map(|file| folder.join(file)).find(|path| path.is_file())
        };
        let lists: Vec<OsString> = SEARCH_PATHS.into_iter().filter_map(env::var_os).collect();
        let others = lists.iter().flat_map(env::split_paths).chain([LOCAL_FOLDER.into()]);
        self.folders.iter().find_map(within).or_else(|| {
            let found = others.map(|folder| Path::new(".").join(folder)).find_map(|it| within(&it));
            self.folders.extend(found.as_deref().and_then(Path::parent).map(Path::to_owned));
            found.or_else(|| files.iter().find_map(|file| among_the_systems(file)))
        })
    }

    pub(super) fn objects(&self) -> impl Iterator<Item = &Object> + Clone {
        self.named.iter().flat_map(|library| &library.objects)
    }

    /// The names of the libraries that only the linker can find.
    pub(super) fn unfound(&self) -> impl Iterator<Item = &str> {
        self.named.iter().filter(|it| it.objects.is_empty()).map(|library| library.name.as_str())
    }

    /// The functors that the libraries have, or `None` if there is no library.
    pub fn bindings(&self) -> Option<BTreeMap<String, Origin>> {
        let bind = |functor: &String| Some((functor.clone(), self.binding(functor)?));
        (!self.named.is_empty()).then(|| self.functors.iter().filter_map(bind).collect())
    }

    pub(super) fn binding(&self, functor: &str) -> Option<Origin> {
        // Apple's `-lm` is the system's library, and no file.
        let may_have = |library: &Library| {
            library.objects.is_empty() && (library.name == "m" || !is_in_c_library(functor))
        };
        match self.objects().find(|object| object.defines(functor)) {
            Some(Object { shared_name: Some(name), .. }) => Some(Origin::Shared(name.clone())),
            Some(_) if is_in_c_library(functor) => Some(Origin::Linked(alias(functor))),
            Some(_) => Some(Origin::Linked(functor.to_owned())),
            None => self.named.iter().any(may_have).then(|| Origin::Linked(functor.to_owned())),
        }
    }

    /// The functors in `object` that have the names of the system's functions.
    pub(super) fn namesakes<'a>(&'a self, object: &'a Object) -> impl Iterator<Item = &'a String> {
        self.functors.iter().filter(|functor| object.defines(functor) && is_in_c_library(functor))
    }

    pub fn shared(&self) -> Vec<SharedLibrary> {
        let describe = |object: &Object| {
            let shadows = self.namesakes(object).next().is_some();
            Some(SharedLibrary { name: object.shared_name.clone()?, shadows })
        };
        self.objects().filter_map(describe).collect()
    }

    /// Has the linker, and then the loader, look in the libraries' folders.
    pub(super) fn folder_arguments(&self) -> Result<Vec<String>, Failure> {
        let folders = self.folders.iter().map(|it| absolute(it)).collect::<Result<Vec<_>, _>>()?;
        let arguments =
            folders.iter().flat_map(|it| ["-L", it, "-Xlinker", "-rpath", "-Xlinker", it]);
        Ok(arguments.map(str::to_owned).collect())
    }

    /// Each library, as the linker is to be given it.
    pub(super) fn name_arguments(&self) -> Result<Vec<String>, Failure> {
        let argument = |Library { name, .. }: &Library| match name.contains(is_separator) {
            true => absolute(name.as_ref()),
            false => Ok(format!("-l{name}")),
        };
        self.named.iter().map(argument).collect()
    }

    pub fn link(&self) -> Result<Foreign, Failure> {
        let mut foreign =
            Foreign { link_arguments: self.folder_arguments()?, ..Foreign::default() };
        let mut hasher = Xxh3Default::new();
        let statics = self.objects().filter(|object| object.shared_name.is_none());
        let renamed =
            BTreeSet::from_iter(statics.clone().flat_map(|object| self.namesakes(object)));
        statics.clone().for_each(|object| hasher.update(&object.content));
        // What is linked may call into any of the others.
        let links = statics.count() > 0 || self.unfound().count() > 0;
        for (library, argument) in self.named.iter().zip(self.name_arguments()?).filter(|_| links) {
            foreign.link_arguments.push(match &library.objects[..] {
                [only] if only.shared_name.is_none() && !renamed.is_empty() => {
                    let copy = format!("library{}.a", foreign.archives.len());
                    foreign.archives.push((copy.clone(), with_aliases(&only.path, &renamed)?));
                    copy
                }
                _ => argument,
            });
        }
        foreign.link_arguments.extend(self.cpp_argument().map(str::to_owned));
        if let Some(broken) = foreign.link_arguments.iter().find(|it| it.contains('\n')) {
            return Err(Failure::Refused(format!("cannot pass {broken:?} to the linker")));
        }
        Ok(Foreign { library_digest: hasher.digest128(), ..foreign })
    }
}

fn among_the_systems(file: &str) -> Option<PathBuf> {
    let said = Command::new("cc").arg(format!("-print-file-name={file}")).output().ok()?.stdout;
    let path = PathBuf::from(String::from_utf8(said).ok()?.trim_end());
    (path.is_absolute() && path.is_file()).then_some(path)
}

fn alias(functor: &str) -> String {
    format!("dlc_functor_{functor}")
}

/// A static library in which each of `functors` has its alias.
fn with_aliases(library: &Path, functors: &BTreeSet<&String>) -> Result<Vec<u8>, Failure> {
    let mark = if cfg!(target_vendor = "apple") { "_" } else { "" };
    let renamings =
        functors.iter().map(|name| format!("--redefine-sym={mark}{name}={mark}{}", alias(name)));
    let copy_with = |tool: &str| {
        let copy = tempfile::NamedTempFile::new()?.into_temp_path();
        let mut command = Command::new(tool);
        command.arg("--enable-deterministic-archives").args(renamings.clone());
        let output = command.arg(std::path::absolute(library)?).arg(&copy).output()?;
        match output.status.success() {
            true => fs::read(&copy),
            false => Err(io::Error::other(String::from_utf8_lossy(&output.stderr).trim())),
        }
    };
    copy_with("objcopy").or_else(|first| copy_with("llvm-objcopy").map_err(|_| first)).map_err(|why| {
        Failure::Refused(format!(
            "the functor `{}` has the name of a function of the C library, and `objcopy` cannot \
             rename it in `{}`: {why}\n  = help: build a shared library, or rename the functor",
            functors.first().expect("some functor is renamed"),
            library.display()
        ))
    })
}

/// The binary is built in the cache, and may be run from anywhere.
fn absolute(path: &Path) -> Result<String, Failure> {
    let text = std::path::absolute(path).ok().and_then(|path| Some(path.to_str()?.to_owned()));
    text.ok_or_else(|| Failure::Refused(format!("cannot pass {path:?} to the linker")))
}
