//! Which libraries have stateful functors that dlc can call: those built with its own headers.
//!
//! The headers put a **guard** in each such library, whose name tells the word size. dlc calls the
//! functors through it, and it catches their exceptions.

use std::collections::BTreeMap;

use dlc_core::{Program, WordSize};
use dlc_runtime::foreign::guard_name;

use super::libraries::Libraries;
use super::objects::Object;
use crate::foreign::Origin;

/// A static library does not say that it needs this.
const CPP_LIBRARY: &str = if cfg!(target_vendor = "apple") { "-lc++" } else { "-lstdc++" };

impl Object {
    fn word_sizes(&self) -> Vec<WordSize> {
        let sizes = [WordSize::Bits32, WordSize::Bits64].into_iter();
        sizes.filter(|&size| self.defines(guard_name(size))).collect()
    }
}

impl Libraries {
    /// Each stateful functor that is in a library where it cannot be called, with the reason.
    pub fn unfit(&self, program: &Program) -> BTreeMap<String, String> {
        let reason = |name: &str| {
            let Some(object) = self.objects().find(|object| object.defines(name)) else {
                let library = self.unfound().find(|&library| library != "m")?;
                return Some(format!(
                    "dlc cannot find the library `{library}`, to see how it was built"
                ));
            };
            let (path, sizes) = (object.path.display(), object.word_sizes());
            Some(match sizes.iter().find(|&&size| size != program.word_size) {
                Some(other) => format!(
                    "`{path}` was built with a RAM_DOMAIN_SIZE of {}, and the program's words have {} bits",
                    other.bits(),
                    program.word_size.bits()
                ),
                None if sizes.is_empty() => format!("`{path}` was not built with dlc's headers"),
                None => return None,
            })
        };
        let stateful = program.functors.values().filter(|functor| functor.stateful);
        stateful.filter_map(|it| Some((it.name.clone(), reason(&it.name)?))).collect()
    }

    /// The guard, if any of the functors that are `bound` needs it. It is reached as they are.
    pub fn guard(&self, program: &Program, bound: &[(String, Origin)]) -> Option<(String, Origin)> {
        let is_bound = |name: &str| bound.iter().any(|(other, _)| other == name);
        program.functors.values().find(|functor| functor.stateful && is_bound(&functor.name))?;
        let name = guard_name(program.word_size);
        Some((name.to_owned(), self.binding(name)?))
    }

    /// What the linker needs after the libraries, if a static one is in C++.
    pub(super) fn cpp_argument(&self) -> Option<&'static str> {
        let mut statics = self.objects().filter(|object| object.shared_name.is_none());
        statics.any(|object| !object.word_sizes().is_empty()).then_some(CPP_LIBRARY)
    }
}
