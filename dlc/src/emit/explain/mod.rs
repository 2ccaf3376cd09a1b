//! The tables from which a binary explains its rows: the core rules, and how to word them.

mod wording;

use indexmap::IndexSet;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::rule::operations;
use super::{format, number, runtime, sort};
use crate::ir::{
    Aggregate, Builtin, Effect, Fold, Function, Goal, GoalKind, Operand, Predicate, Program,
    Relation, Rule, Sort, VariableId,
};
use crate::plan::Plan;
use crate::source::{Sources, Span};
use crate::table::{Id, Table};
use wording::{Literal, Piece};

/// The module `proofs`. It is empty unless the plan has rules to explain.
pub fn module(plan: &Plan, sources: &Sources) -> String {
    let Some(rules) = &plan.explained else { return String::new() };
    let program = &plan.program;
    let mut own_rules: Table<_, Vec<&Rule>> = program.relations.ids().map(|_| Vec::new()).collect();
    rules.iter().for_each(|rule| own_rules[rule.head.relation].push(rule));

    let (spans, operations) = Default::default();
    let mut printer = Printer { program, sources, spans, operations };
    let relations = program.relations.values().zip(own_rules.values());
    let definitions = Vec::from_iter(relations.map(|(it, rules)| printer.definition(it, rules)));
    let written =
        printer.spans.iter().enumerate().map(|(index, &span)| printer.source(index, span));
    let functions = printer.operations.iter().enumerate();
    let functions = functions.map(|(index, &operation)| printer.function(index, operation));
    let runtime = runtime(program.word_size);
    let functors = (program.functors.len() > 0).then(|| quote! { use super::functors; });
    format::items(quote! {
        mod proofs {
            use #runtime::explain::tables::*;
            use #runtime::rules::{Sort, Word, Worker, float, number, symbol, unsigned, word};
            use Operand::*;
            #functors

            pub static DEFINITIONS: &[Definition] = &[#(#definitions),*];
            #(#written)*
            #(#functions)*
        }
    })
}

/// What becomes a function of the tables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    /// With its number of arguments.
    Call(Function, usize),
    Test(Predicate),
    /// One step of `min` or `max`.
    Best(Fold, Sort),
}

struct Printer<'a> {
    program: &'a Program,
    sources: &'a Sources,
    spans: IndexSet<Span>,
    operations: IndexSet<Operation>,
}

impl Printer<'_> {
    fn definition(&mut self, relation: &Relation, rules: &[&Rule]) -> TokenStream {
        let refusers = [
            (rules.iter().any(|rule| rule.effect == Effect::Subsume), "subsumption"),
            (!relation.choice_domains.is_empty(), "a choice domain"),
            (!relation.lattice_joins.is_empty(), "the join of a lattice"),
            (relation.size_limit.is_some(), "`.limitsize`"),
        ];
        let refuser = refusers.iter().find(|refuser| refuser.0);
        let refuser = refuser.map_or(quote!(None), |(_, name)| quote!(Some(#name)));
        let facts = Vec::from_iter(relation.facts.iter().map(|fact| self.place(fact.span)));
        let rules = rules.iter().filter(|rule| rule.effect == Effect::Derive);
        let (rules, synthetic) = (rules.map(|rule| self.rule(rule)), relation.synthetic);
        quote!(Definition { rules: &[#(#rules),*], facts: &[#(#facts),*], synthetic: #synthetic, refuser: #refuser })
    }

    fn place(&self, span: Span) -> TokenStream {
        let file = printable(&self.sources.files()[self.sources.range(span).0].name);
        let line = number(self.sources.line(span));
        quote!(Place { file: #file, line: #line })
    }

    fn source(&self, index: usize, span: Span) -> TokenStream {
        let (name, place) = (format_ident!("SOURCE_{index}"), self.place(span));
        let text = Vec::from_iter(self.sources.text(span).lines().map(printable)).join("\n");
        quote!(static #name: Source = Source { place: #place, text: #text };)
    }

    fn rule(&mut self, rule: &Rule) -> TokenStream {
        let source = format_ident!("SOURCE_{}", self.spans.insert_full(rule.span).0);
        let head = operands(&rule.head.arguments);
        let variables = rule.variables.values().map(|variable| {
            let (name, sort) = (variable.name.as_deref().unwrap_or("_"), sort(variable.sort));
            quote!((#name, #sort))
        });
        let (patterns, literals) = wording::literals(self.program, rule);
        let patterns = self.goals(patterns);
        let literals = literals.into_iter().map(|literal| self.literal(literal));
        quote! {
            Rule {
                source: &#source,
                head: #head,
                variables: &[#(#variables),*],
                patterns: #patterns,
                literals: &[#(#literals),*],
            }
        }
    }

    fn literal(&mut self, Literal { goals, wording, is_in_head }: Literal<'_>) -> TokenStream {
        let pieces = wording.into_iter().map(|piece| match piece {
            Piece::Text(text) => quote!(Piece::Text(#text)),
            Piece::Value(value, of) => {
                let (value, sort) = (operand(value), sort(of));
                quote!(Piece::Value(#value, #sort))
            }
        });
        let goals = self.goals(goals);
        quote!(Literal { goals: #goals, wording: &[#(#pieces),*], is_in_head: #is_in_head })
    }

    fn goals<'g>(&mut self, goals: impl IntoIterator<Item = &'g Goal>) -> TokenStream {
        let goals = goals.into_iter().map(|goal| self.goal(goal));
        quote!(&[#(#goals),*])
    }

    fn goal(&mut self, goal: &Goal) -> TokenStream {
        let (mut counts, mut calls_user) = (false, false);
        goal.walk(&mut |goal| match goal.kind {
            GoalKind::Call { function: Function::Builtin(builtin, _), .. } => {
                counts |= matches!(builtin, Builtin::AutoIncrement | Builtin::IterationCount);
            }
            GoalKind::Call { function: Function::User(_), .. }
            | GoalKind::Aggregate(Aggregate { fold: Fold::User { .. }, .. }) => calls_user = true,
            _ => {}
        });
        if counts {
            return quote!(Goal::Counter);
        }
        let plain = self.plain_goal(goal);
        if calls_user { quote!(Goal::Guarded(&#plain)) } else { plain }
    }

    fn plain_goal(&mut self, goal: &Goal) -> TokenStream {
        let all = Vec::from_iter(goal.operands().into_iter().map(operand));
        let (first, rest) = (all.first(), all.get(1..).unwrap_or_default());
        match &goal.kind {
            GoalKind::Atom(atom) => {
                let relation = number(atom.relation.index());
                quote!(Goal::Atom(#relation, &[#(#all),*]))
            }
            GoalKind::Equal(..) => quote!(Goal::Equal(#(#all),*)),
            GoalKind::Term { constructor, .. } => {
                let constructor = number(constructor.index());
                quote!(Goal::Term(#first, #constructor, &[#(#rest),*]))
            }
            &GoalKind::Call { function, .. } => match (function, rest) {
                (Function::Builtin(Builtin::Add, Sort::Number | Sort::Unsigned), _) => {
                    quote!(Goal::Sum([#(#all),*]))
                }
                (
                    Function::Builtin(Builtin::Subtract, Sort::Number | Sort::Unsigned),
                    [from, by],
                ) => {
                    quote!(Goal::Sum([#from, #first, #by]))
                }
                _ => {
                    let function = self.name(Operation::Call(function, rest.len()));
                    quote!(Goal::Call(#first, #function, &[#(#rest),*]))
                }
            },
            GoalKind::Test { predicate, .. } => {
                let test = self.name(Operation::Test(*predicate));
                quote!(Goal::Test(#test, [#(#all),*]))
            }
            GoalKind::Range { sort: of, compared, .. } => {
                let sort = sort(*of);
                quote!(Goal::Range(#first, #sort, &[#(#rest),*], #compared))
            }
            GoalKind::Not { body, .. } => {
                let body = self.goals(body);
                quote!(Goal::Not(&[#(#all),*], #body))
            }
            GoalKind::Aggregate(aggregate) => self.aggregate(aggregate),
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> TokenStream {
        let fold = match (aggregate.fold, aggregate.sort) {
            (Fold::Mean, _) => quote!(Fold::Mean),
            (Fold::Sum, Sort::Float) => quote!(Fold::FloatSum),
            (Fold::Count | Fold::Sum, _) => quote!(Fold::Sum),
            (Fold::User { functor, initial }, _) => {
                let step = self.name(Operation::Call(Function::User(functor), 2));
                let initial = operand(initial);
                quote!(Fold::With(#step, Some(#initial)))
            }
            (fold @ (Fold::Min | Fold::Max), sort) => {
                let step = self.name(Operation::Best(fold, sort));
                quote!(Fold::With(#step, None))
            }
        };
        let optional =
            |value: Option<TokenStream>| value.map_or(quote!(None), |it| quote!(Some(#it)));
        let (result, outer) = (operand(aggregate.result), variables(&aggregate.outer));
        let target = optional(aggregate.target.map(operand));
        let distinct = optional(aggregate.distinct.as_deref().map(variables));
        let body = self.goals(&aggregate.body);
        quote! {
            Goal::Aggregate(&Aggregate {
                result: #result, fold: #fold, target: #target, outer: #outer, body: #body, distinct: #distinct
            })
        }
    }

    fn name(&mut self, operation: Operation) -> Ident {
        format_ident!("operation_{}", self.operations.insert_full(operation).0)
    }

    fn function(&self, index: usize, operation: Operation) -> TokenStream {
        let word = |position| {
            let position = number(position);
            quote!(words[#position])
        };
        let mut site = || quote!(db.at(0));
        let body = match operation {
            Operation::Call(function, count) => {
                let words = Vec::from_iter((0..count).map(word));
                match operations::call(self.program, function, &words, &mut site) {
                    (call, true) => call,
                    (call, false) => quote!(Some(#call)),
                }
            }
            Operation::Test(predicate) => {
                let test = operations::test(predicate, [0, 1].map(word), &mut site);
                quote!((#test).then_some(0))
            }
            Operation::Best(fold, sort) => {
                let better = operations::better(fold, sort, [0, 1].map(word));
                quote!(Some(#better))
            }
        };
        let name = format_ident!("operation_{index}");
        quote!(fn #name(db: &Worker<'_>, words: &[Word]) -> Option<Word> { #body })
    }
}

fn operand(operand: Operand) -> TokenStream {
    let (kind, index) = match operand {
        Operand::Variable(id) => (quote!(Variable), number(id.index())),
        Operand::Constant(id) => (quote!(Constant), number(id.index())),
    };
    quote!(#kind(#index))
}

fn operands(list: &[Operand]) -> TokenStream {
    let list = list.iter().copied().map(operand);
    quote!(&[#(#list),*])
}

fn variables(list: &[VariableId]) -> TokenStream {
    operands(&Vec::from_iter(list.iter().copied().map(Operand::Variable)))
}

/// One line that cannot act on a terminal.
fn printable(line: &str) -> String {
    line.replace('\t', "    ").replace(char::is_control, "?")
}
