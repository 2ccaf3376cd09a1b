//! The user's C libraries as the command itself can load them, for rules that it interprets.

use std::path::Path;
use std::process::Command;

use super::libraries::Libraries;
use crate::foreign::{CFunctors, Origin, SharedLibrary};

/// The name under which a system with no compiler still has `-lm`.
const MATHEMATICS: &str = if cfg!(target_vendor = "apple") { "libm.dylib" } else { "libm.so.6" };

impl Libraries {
    /// Where these functors are. Static libraries are linked into a shared one in `folder`. `None`
    /// if that fails, or if only the linker can find a library: then it takes a binary.
    pub fn loadable<'f>(
        &self,
        functors: &[&str],
        folder: &dyn Fn() -> Option<&'f Path>,
    ) -> Option<CFunctors> {
        let (mut loadable, mut statics) = (CFunctors::default(), Vec::new());
        let path_of = |path: &Path| Some(std::path::absolute(path).ok()?.to_str()?.to_owned());
        for object in self.objects().filter(|object| object.shared_name.is_some()) {
            let shadows = self.namesakes(object).next().is_some();
            loadable.libraries.push(SharedLibrary { name: path_of(&object.path)?, shadows });
        }
        let joined = || path_of(&folder()?.join("functors.so"));
        for &functor in functors {
            let home = match self.objects().find(|object| object.defines(functor)) {
                Some(object) if object.shared_name.is_some() => path_of(&object.path)?,
                Some(_) => {
                    statics.push(functor);
                    joined()?
                }
                None if self.unfound().eq(["m"]) => {
                    loadable
                        .libraries
                        .push(SharedLibrary { name: MATHEMATICS.into(), shadows: false });
                    MATHEMATICS.to_owned()
                }
                None => return None,
            };
            loadable.origins.push((functor.to_owned(), Origin::Shared(home)));
        }
        if !statics.is_empty() {
            self.join(&statics, &joined()?).then_some(())?;
            loadable.libraries.push(SharedLibrary { name: joined()?, shadows: false });
        }
        self.unfound().all(|name| name == "m" || !statics.is_empty()).then_some(loadable)
    }

    /// Links what `functors` need into a shared library, whose calls stay inside it.
    fn join(&self, functors: &[&str], library: &str) -> bool {
        let (Ok(folders), Ok(names)) = (self.folder_arguments(), self.name_arguments()) else {
            return false;
        };
        let mut linker = Command::new("cc");
        linker.args(["-shared", "-Wl,-Bsymbolic", "-Wl,-z,defs", "-o", library]);
        linker.args(functors.iter().flat_map(|functor| ["-u", functor]));
        linker.args(folders).args(names).args(self.cpp_argument()).arg("-lm");
        linker.output().is_ok_and(|it| it.status.success())
    }
}
