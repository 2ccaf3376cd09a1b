//! Functors, comparisons and aggregates as calls to the runtime.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::RulePrinter;
use crate::emit::functor_name;
use crate::ir::{
    Builtin, Comparison, Fold, Function, Operand, Predicate, Program, Sort, VariableId,
};
use crate::plan::{Reduction, Step};

/// The runtime's module for a sort. A term is only ever compared or numbered, as its word.
fn module(sort: Sort) -> Ident {
    match sort {
        Sort::Number => format_ident!("number"),
        Sort::Unsigned | Sort::Term(_) => format_ident!("unsigned"),
        Sort::Float => format_ident!("float"),
        Sort::Symbol => format_ident!("symbol"),
    }
}

/// `ShiftLeft` is `shift_left`.
fn function_name(builtin: Builtin) -> Ident {
    let mut name = String::new();
    for character in format!("{builtin:?}").chars() {
        if character.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(character.to_ascii_lowercase());
    }
    format_ident!("{name}")
}

impl RulePrinter<'_, '_> {
    fn site(&mut self) -> TokenStream {
        let (site, _) = self.scope.lists.sites.insert_full(self.variant.span);
        let site = self.scope.position(site);
        quote!(db.at(#site))
    }

    pub(super) fn call(
        &mut self,
        function: Function,
        arguments: &[Operand],
    ) -> (TokenStream, bool) {
        let words: Vec<TokenStream> =
            arguments.iter().map(|&argument| self.word(argument)).collect();
        call(&self.scope.plan.program, function, &words, &mut || self.site())
    }

    pub(super) fn test(
        &mut self,
        predicate: Predicate,
        left: Operand,
        right: Operand,
    ) -> TokenStream {
        test(predicate, [self.typed_word(left), self.word(right)], &mut || self.site())
    }

    pub(super) fn range(&self, sort: Sort, bounds: &[Operand], compared: bool) -> TokenStream {
        let (module, start, end) = (module(sort), self.word(bounds[0]), self.word(bounds[1]));
        let step = bounds
            .get(2)
            .map(|&step| self.word(step))
            .map_or(quote!(None), |step| quote!(Some(#step)));
        let compared = compared.then(|| quote!(.compared(true)));
        quote!(#module::range(#start, #end, #step) #compared)
    }

    /// An expression for the aggregate's value, if it has one.
    pub(super) fn reduction(
        &mut self,
        reduction: &Reduction,
        group: Option<&[VariableId]>,
    ) -> TokenStream {
        let compute = match reduction {
            Reduction::Count { index, key } => {
                let (site, index) = (self.site(), self.scope.index(*index));
                match key.as_ref().map(|key| self.words(key)) {
                    Some(key) => quote!(number::count(#site, 0, #index.count(&#key))),
                    None => quote!(number::count(#site, 0, #index.rows())),
                }
            }
            Reduction::Fold { fold, sort, steps, target, distinct } => {
                self.fold(*fold, *sort, steps, *target, distinct.as_deref())
            }
        };
        let Some(group) = group else { return quote!(ungrouped(|| #compute)) };
        let place = self.scope.place();
        let group = group.iter().map(|&id| self.variable(id));
        quote!(db.grouped(#place, &[#(#group),*], &|| #compute))
    }

    fn fold(
        &mut self,
        fold: Fold,
        sort: Sort,
        steps: &[Step],
        target: Option<Operand>,
        distinct: Option<&[VariableId]>,
    ) -> TokenStream {
        let (total, seen) = (self.names.fresh("total"), self.names.fresh("seen"));
        let (start, finish) = match (fold, sort) {
            (Fold::Mean, _) => (quote!(FloatSum::default()), quote!(#total.mean())),
            (Fold::Sum, Sort::Float) => (quote!(FloatSum::default()), quote!(Some(#total.sum()))),
            (Fold::Count | Fold::Sum, _) => (quote!(0), quote!(Some(#total))),
            (Fold::Min | Fold::Max, _) => (quote!(None), quote!(#total)),
            (Fold::User { initial, .. }, _) => (self.word(initial), quote!(Some(#total))),
        };
        let loops = self.block(steps, |printer| {
            let value = match target.map(|target| printer.word(target)) {
                Some(mask) if fold == Fold::Count => quote!(#mask.count()),
                value => value.unwrap_or(quote!(1)),
            };
            let add = printer.accumulate(fold, sort, &total, &value);
            let Some(distinct) = distinct else { return add };
            let distinct = distinct.iter().map(|&id| printer.variable(id));
            quote!(if #seen.is_new(&[#(#distinct),*]) { #add })
        });
        let solutions = distinct.map(|_| quote!(let mut #seen = Solutions::default();));
        quote!({ let mut #total = #start; #solutions #loops #finish })
    }

    fn accumulate(
        &mut self,
        fold: Fold,
        sort: Sort,
        total: &Ident,
        value: &TokenStream,
    ) -> TokenStream {
        match (fold, sort) {
            (Fold::Mean, _) | (Fold::Sum, Sort::Float) => quote!(#total.add(#value);),
            (Fold::Sum, _) => quote!(#total = number::add(#total, #value);),
            (Fold::Count, _) => {
                let site = self.site();
                quote!(#total = number::count(#site, #total, #value)?;)
            }
            (Fold::User { functor, .. }, _) => {
                let (name, site) = (functor_name(&self.scope.plan.program, functor), self.site());
                quote!(#total = functors::#name(#site, #total, #value)?;)
            }
            (Fold::Min | Fold::Max, _) => {
                let better = better(fold, sort, [quote!(#total.unwrap_or(#value)), value.clone()]);
                quote!(#total = Some(#better);)
            }
        }
    }
}

/// Gives the place where a fault is to be reported.
type Site<'a> = &'a mut dyn FnMut() -> TokenStream;

/// A call on words, and whether it is an `Option`.
pub fn call(
    program: &Program,
    function: Function,
    words: &[TokenStream],
    site: Site,
) -> (TokenStream, bool) {
    let (builtin, sort) = match function {
        Function::Builtin(builtin, sort) => (builtin, sort),
        Function::User(functor) => {
            let (name, site) = (functor_name(program, functor), site());
            return (quote!(functors::#name(#site, #(#words),*)), true);
        }
    };
    let (module, name) = (module(sort), function_name(builtin));
    let call = match (builtin, sort) {
        (Builtin::Divide | Builtin::Remainder, Sort::Number | Sort::Unsigned)
        | (Builtin::ToNumber | Builtin::ToUnsigned | Builtin::ToFloat, Sort::Symbol) => {
            let site = site();
            return (quote!(#module::#name(#site, #(#words),*)), true);
        }
        (Builtin::Ordinal, _) | (Builtin::ToString, Sort::Symbol) => {
            quote!(word(#(#words),*))
        }
        (Builtin::AutoIncrement, _) => quote!(db.next_number()),
        (Builtin::IterationCount, _) => quote!(db.iteration()),
        (Builtin::Concatenate, _) | (Builtin::Add, Sort::Symbol) => {
            quote!(symbol::concatenate(db, &[#(#words),*]))
        }
        (Builtin::Substring, _) => {
            let site = site();
            quote!(symbol::substring(#site, #(#words),*))
        }
        (Builtin::ToString, _) | (_, Sort::Symbol) => quote!(#module::#name(db, #(#words),*)),
        _ => quote!(#module::#name(#(#words),*)),
    };
    (call, false)
}

/// The left word must have a type of its own.
pub fn test(predicate: Predicate, [left, right]: [TokenStream; 2], site: Site) -> TokenStream {
    match predicate {
        Predicate::Compare(comparison, sort) => {
            let (module, db) = (module(sort), (sort == Sort::Symbol).then(|| quote!(db,)));
            match (comparison, sort) {
                (Comparison::Equal, Sort::Float) => quote!(float::equal(#left, #right)),
                (Comparison::NotEqual, Sort::Float) => quote!(!float::equal(#left, #right)),
                (Comparison::Equal, _) => quote!(#left == #right),
                (Comparison::NotEqual, _) => quote!(#left != #right),
                (Comparison::Less, _) => quote!(#module::less(#db #left, #right)),
                (Comparison::LessOrEqual, _) => {
                    quote!(#module::less_or_equal(#db #left, #right))
                }
                (Comparison::Greater, _) => quote!(#module::less(#db #right, #left)),
                (Comparison::GreaterOrEqual, _) => {
                    quote!(#module::less_or_equal(#db #right, #left))
                }
            }
        }
        Predicate::Match { negated } => {
            let (site, wanted) = (site(), !negated);
            quote!(symbol::matches(#site, #left, #right) == Some(#wanted))
        }
        Predicate::Contains { negated } => {
            let not = negated.then(|| quote!(!));
            quote!(#not symbol::contains(db, #left, #right))
        }
    }
}

/// The one of two words that the aggregate `min` or `max` keeps.
pub fn better(fold: Fold, sort: Sort, [left, right]: [TokenStream; 2]) -> TokenStream {
    let (module, db) = (module(sort), (sort == Sort::Symbol).then(|| quote!(db,)));
    let name = match (fold, sort) {
        (Fold::Min, Sort::Float) => quote!(least),
        (_, Sort::Float) => quote!(greatest),
        (Fold::Min, _) => quote!(min),
        _ => quote!(max),
    };
    quote!(#module::#name(#db #left, #right))
}
