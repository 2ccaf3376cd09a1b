//! What a name means inside an instance of a component.

use std::rc::Rc;

use rustc_hash::FxHashMap;

/// Each parameter of a component, with its argument.
pub type Binding = Vec<(Rc<str>, Rc<str>)>;

#[derive(Debug, Default)]
pub struct Scope {
    /// Put before every name that is declared here: `outer.inner.`, or nothing at the top level.
    pub prefix: Rc<str>,
    /// The scope that holds this instance.
    pub parent: Option<Rc<Scope>>,
    pub binding: Binding,
    /// The relations whose rules a derived component has replaced.
    pub overridden: Vec<Rc<str>>,
}

/// The argument, if `name` is a parameter.
pub fn bound<'a>(binding: &'a Binding, name: &'a Rc<str>) -> &'a Rc<str> {
    binding.iter().find(|(parameter, _)| parameter == name).map_or(name, |(_, argument)| argument)
}

impl Scope {
    /// The full name of a relation that is declared here.
    pub fn qualify(&self, name: &str) -> String {
        [&self.prefix, name].concat()
    }

    /// Looks for a relation in this instance, and then in each one around it.
    pub fn find<'a, T>(&self, name: &str, table: &'a FxHashMap<String, T>) -> Option<&'a T> {
        self.resolve(name, table).map(|(_, found)| found)
    }

    /// [`Self::find`], with the full name.
    pub fn resolve<'a, T>(
        &self,
        name: &str,
        table: &'a FxHashMap<String, T>,
    ) -> Option<(&'a String, &'a T)> {
        let mut scopes = std::iter::successors(Some(self), |scope| scope.parent.as_deref());
        scopes.find_map(|scope| table.get_key_value(&scope.qualify(name)))
    }

    /// [`Self::qualify`] for a type or a branch, whose name may be a parameter.
    pub fn qualify_type(&self, name: &Rc<str>) -> String {
        self.qualify(bound(&self.binding, name))
    }

    /// [`Self::find`] for a type or a branch, whose name may be a parameter.
    pub fn find_type<'a, T>(
        &self,
        name: &Rc<str>,
        table: &'a FxHashMap<String, T>,
    ) -> Option<&'a T> {
        self.find(bound(&self.binding, name), table)
    }

    /// The names in a table as they would be written here, leaving out the compiler's own.
    pub fn visible<'a, T>(
        &'a self,
        table: &'a FxHashMap<String, T>,
    ) -> impl Iterator<Item = &'a str> {
        let names = table.keys().filter(|name| !name.contains('#'));
        names.map(|name| name.strip_prefix(&*self.prefix).unwrap_or(name))
    }

    pub fn overrides(&self, relation: &str) -> bool {
        self.overridden.iter().any(|name| relation.split('.').next() == Some(name))
    }
}
