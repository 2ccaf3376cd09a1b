//! Finds an implementation for each functor that a program uses, or says what to write.

use std::collections::{BTreeMap, BTreeSet};

use dlc_core::{Functor, Sort};
use dlc_plan::Plan;
use syn::{Item, UseTree, Visibility};

use crate::diagnostic::{Code, Diagnostic, counted};
use crate::emit::{self, RustFunctors, Types};
use crate::foreign::Origin;

/// Where a program's functors may be.
pub struct Supply {
    pub rust: Option<RustModule>,
    /// The functors that C libraries have, by name, if there is any such library.
    pub c: Option<BTreeMap<String, Origin>>,
    /// For a stateful functor that a library has but that cannot be called there, the reason.
    pub unfit: BTreeMap<String, String>,
    /// Where to put a function if there is no Rust module, to follow "write this function".
    pub advice: &'static str,
}

/// Where each functor that a program uses is implemented.
#[derive(Default)]
pub struct Bindings {
    pub rust: Option<RustFunctors>,
    pub c: Vec<(String, Origin)>,
}

enum Binding {
    Rust(syn::Path),
    C(Origin),
}

pub struct RustModule {
    path: syn::Path,
    /// What messages call it.
    title: String,
    /// `None` if the text is unknown or malformed, which leaves rustc to judge it.
    items: Option<Vec<Item>>,
}

/// What a module has under a functor's name.
enum Found<'a> {
    Function(&'a syn::ItemFn),
    /// An import or a macro may supply it.
    Perhaps,
    Nothing,
}

impl RustModule {
    pub fn new(path: syn::Path, title: String, text: Option<&str>) -> Self {
        Self { path, title, items: text.and_then(|text| Some(syn::parse_file(text).ok()?.items)) }
    }

    /// Whether it plainly has a function for this functor.
    pub fn defines(&self, functor: &Functor) -> bool {
        matches!(self.find(&emit::function_name(functor)), Found::Function(function)
            if is_public(&function.vis) && function.sig.inputs.len() == functor.parameters.len())
    }

    fn find(&self, name: &syn::Ident) -> Found<'_> {
        let Some(items) = &self.items else { return Found::Perhaps };
        let mut found = Found::Nothing;
        for item in items {
            match item {
                Item::Fn(function) if function.sig.ident == *name => {
                    return Found::Function(function);
                }
                Item::Use(import) if is_public(&import.vis) && may_import(&import.tree, name) => {
                    found = Found::Perhaps;
                }
                Item::Macro(call) if call.ident.is_none() => found = Found::Perhaps,
                _ => {}
            }
        }
        found
    }
}

fn is_public(visibility: &Visibility) -> bool {
    !matches!(visibility, Visibility::Inherited)
}

fn may_import(tree: &UseTree, name: &syn::Ident) -> bool {
    match tree {
        UseTree::Path(path) => may_import(&path.tree, name),
        UseTree::Name(imported) => imported.ident == *name,
        UseTree::Rename(imported) => imported.rename == *name,
        UseTree::Glob(_) => true,
        UseTree::Group(group) => group.items.iter().any(|tree| may_import(tree, name)),
    }
}

pub fn bind(plan: &Plan, supply: &Supply) -> Result<Bindings, Vec<Diagnostic>> {
    let types = Types::new(&plan.program);
    let (mut bindings, mut errors) = (Bindings::default(), Vec::new());
    for id in plan.used_functors() {
        let functor = &plan.program.functors[id];
        match supply.bind(&types, functor) {
            Ok(Binding::C(origin)) => bindings.c.push((functor.name.clone(), origin)),
            Ok(Binding::Rust(module)) => {
                let empty = RustFunctors { module, functors: BTreeSet::new() };
                bindings.rust.get_or_insert(empty).functors.insert(id);
            }
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(bindings) } else { Err(errors) }
}

/// The function for a functor is in `place`, and has a `fault`.
pub fn mistyped(types: &Types, functor: &Functor, place: &str, fault: &str) -> Diagnostic {
    let message = format!("the function `{}` in {place} {fault}", functor.name);
    let help = format!("write it as:\n{} {{ ... }}", emit::signature(types, functor));
    Diagnostic::new(Code::MissingFunctor, message).at(functor.span, "").help(help)
}

impl Supply {
    /// With no C library.
    pub fn new(rust: Option<RustModule>, advice: &'static str) -> Self {
        Self { rust, c: None, unfit: BTreeMap::new(), advice }
    }

    fn bind(&self, types: &Types, functor: &Functor) -> Result<Binding, Diagnostic> {
        if let Some(module) = &self.rust {
            let fault = match module.find(&emit::function_name(functor)) {
                Found::Nothing => return self.bind_to_c(types, functor),
                Found::Function(function) if !is_public(&function.vis) => "is not `pub`".to_owned(),
                Found::Function(function)
                    if function.sig.inputs.len() != functor.parameters.len() =>
                {
                    format!("has {}", counted(function.sig.inputs.len(), "parameter"))
                }
                Found::Function(_) | Found::Perhaps => {
                    return Ok(Binding::Rust(module.path.clone()));
                }
            };
            return Err(mistyped(types, functor, &module.title, &fault));
        }
        self.bind_to_c(types, functor)
    }

    fn bind_to_c(&self, types: &Types, functor: &Functor) -> Result<Binding, Diagnostic> {
        let mut sorts = functor.parameters.iter().map(|field| field.sort).chain([functor.result]);
        let has_terms = sorts.any(|sort| matches!(sort, Sort::Term(_)));
        let Some(found) = &self.c else { return Err(self.missing(types, functor)) };
        if has_terms && !functor.stateful {
            let note = "a functor in C can only take and return numbers and symbols, unless it is `stateful`";
            return Err(self.missing(types, functor).note(note));
        } else if let Some(reason) = self.unfit.get(&functor.name) {
            let message = format!("the stateful functor `{}` cannot be called", functor.name);
            let error = Diagnostic::new(Code::MissingFunctor, message).at(functor.span, "");
            let help = "rebuild the library with the headers from `dlc install-souffle`";
            return Err(error.note(reason).help(help));
        }
        let binding = found.get(&functor.name).cloned().map(Binding::C);
        binding.ok_or_else(|| self.not_in_c(types, functor))
    }

    pub fn not_in_c(&self, types: &Types, functor: &Functor) -> Diagnostic {
        self.missing(types, functor).note("no C library that is linked has it")
    }

    fn missing(&self, types: &Types, functor: &Functor) -> Diagnostic {
        let place = self.rust.as_ref().map(|module| format!("in {}", module.title));
        let (place, signature) =
            (place.as_deref().unwrap_or(self.advice), emit::signature(types, functor));
        let message = format!("the functor `{}` has no implementation", functor.name);
        Diagnostic::new(Code::MissingFunctor, message)
            .at(functor.span, "")
            .help(format!("write this function {place}:\n{signature} {{ ... }}"))
    }
}
