//! `-g`, `-G` and `dlc emit --image`: a program for the C++ interface, or for the C API.

use std::ffi::OsStr;
use std::path::{Path, PathBuf, is_separator};

use clap::Args;
use dlc_capi::Image;
use dlc_core::source::Sources;

use super::arguments::CompileFlags;
use super::destination::Destination;
use super::messages::Messages;
use super::{Failure, functors, print};
use crate::emit::cpp;

#[derive(Args)]
#[command(next_help_heading = "For the C++ interface")]
pub struct GenerateFlags {
    /// Write a C++ source to FILE, or to standard output for `-`, and run only if given -c too
    #[arg(short = 'g', long, value_name = "FILE", conflicts_with_all = ["generate_many", "functors"])]
    generate: Option<PathBuf>,
    /// Write that source into DIR
    #[arg(short = 'G', long, value_name = "DIR", conflicts_with = "functors")]
    generate_many: Option<PathBuf>,
    /// Put its class in NAMESPACE [default: souffle]
    #[arg(short = 'N', long, value_name = "NAMESPACE")]
    generate_namespace: Option<String>,
}

impl GenerateFlags {
    pub fn is_asked(&self) -> bool {
        self.generate.is_some() || self.generate_many.is_some()
    }

    pub fn note(&self) -> Option<&'static str> {
        let note =
            "`-N` or `--generate-namespace` has no effect: it is only for the flags `-g` and `-G`";
        (self.generate_namespace.is_some() && !self.is_asked()).then_some(note)
    }

    /// The program's name, and its file unless that is standard output. Both are as in Soufflé.
    fn target(&self, program: &Path) -> (String, Option<PathBuf>) {
        let name =
            |path: &Path| cpp::identifier(path.file_stem().unwrap_or_default().as_encoded_bytes());
        match (&self.generate, &self.generate_many) {
            (Some(file), _) if file != Path::new("-") => {
                let has_extension = file.extension() == Some(OsStr::new("cpp"));
                let bare = if has_extension { file.with_extension("") } else { file.clone() };
                let mut whole = bare.clone().into_os_string();
                // A folder is left for `Destination` to refuse.
                let is_folder = whole.to_string_lossy().ends_with(is_separator);
                whole.push(if is_folder { "" } else { ".cpp" });
                (name(&bare), Some(whole.into()))
            }
            (_, Some(folder)) => {
                let name = name(if folder.file_stem().is_some() { folder } else { program });
                let file = folder.join(format!("Sf_{name}.cpp"));
                (name, Some(file))
            }
            _ => (name(program), None),
        }
    }
}

pub fn write_cpp(
    path: &Path,
    flags: &CompileFlags,
    image: Image,
    (sources, messages): (&Sources, &Messages),
) -> Result<(), Failure> {
    let namespace = flags.generate.generate_namespace.as_deref().filter(|it| !it.is_empty());
    let namespace = namespace.unwrap_or("souffle");
    if !cpp::is_namespace(namespace) {
        return Err(Failure::Usage(format!("`{namespace}` is not the name of a C++ namespace")));
    }
    let (name, file) = flags.generate.target(path);
    let destination = file.map(|file| Destination::for_cpp(&file, sources)).transpose()?;
    let plan = dlc_capi::fullest_plan(&image.program, image.purpose);
    functors::check_for_cpp(&plan, sources, messages)?;
    let source = cpp::Source {
        name: &name,
        namespace,
        word_size: plan.program.word_size,
        functors: plan.used_functors().into_iter().map(|id| &plan.program.functors[id]).collect(),
        image: &encoded(image),
    };
    match destination {
        Some(destination) => destination.write(source.text().as_bytes()),
        None => print(source.text()),
    }
}

/// The program's text is there only if it is to be quoted.
pub fn encoded(mut image: Image) -> Vec<u8> {
    if image.purpose == dlc_plan::Purpose::default() {
        image.program.sources.forget_text();
    }
    crate::stack::on_deep_stack(|| image.encode())
}
