//! The built-in functors: how each is written, what it takes, and what a call can do.
//!
//! The lexer, the type checker, the planner and the emitter all go by the table here. To add a
//! functor, give it a row. Then write it in the runtime's `functors` folder, in the module of each
//! sort that it takes and under the name of its variant, and list it among that module's kernels.

use crate::Sort::{self, Float, Number, Symbol, Unsigned};

pub const INTEGERS: &[Sort] = &[Number, Unsigned];
pub const NUMBERS: &[Sort] = &[Number, Unsigned, Float];
pub const ORDERED: &[Sort] = &[Number, Unsigned, Float, Symbol];

/// Where a functor's name goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// Before its arguments, which are in brackets.
    Call,
    Prefix,
    /// Between its two arguments. A higher precedence binds more tightly.
    Infix(u8),
}

/// What a functor takes and gives.
#[derive(Clone, Copy)]
pub enum Typing {
    /// This many arguments and the result share one of these sorts.
    Uniform(usize, &'static [Sort]),
    /// The same for any number of arguments.
    List(&'static [Sort]),
    /// The sorts of each argument, where none means any, and the sort of the result.
    Fixed(&'static [&'static [Sort]], Sort),
}

/// What a call touches beyond its arguments. Each may do all that those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Nothing: it is a function of words.
    Pure,
    /// It reads the state of the run, or adds a symbol.
    Run,
    /// It can fail, warn or count, so it must not run on values that its rule rejects.
    Noticed,
}

macro_rules! builtins {
    ($($name:ident $spelling:literal $notation:expr, $typing:expr $(, $reach:ident on $sorts:expr)?;)*) => {
        /// `Min` and `Max` take two arguments and `Concatenate` any number. The front end turns `+`
        /// on symbols into `Concatenate`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Builtin {
            $($name,)*
        }

        crate::wire!(enum Builtin { $($name),* });

        impl Builtin {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            pub fn spelling(self) -> &'static str {
                match self {
                    $(Self::$name => $spelling,)*
                }
            }

            pub fn notation(self) -> Notation {
                use Notation::*;
                match self {
                    $(Self::$name => $notation,)*
                }
            }

            pub fn typing(self) -> Typing {
                use Typing::*;
                match self {
                    $(Self::$name => $typing,)*
                }
            }

            /// `sort` is the first argument's, or the result's when there are no arguments.
            pub fn reach(self, sort: Sort) -> Reach {
                match self {
                    $($(Self::$name if $sorts.contains(&sort) => Reach::$reach,)?)*
                    _ => Reach::Pure,
                }
            }
        }
    };
}

builtins! {
    LogicalOr "lor" Infix(0), Uniform(2, INTEGERS);
    LogicalXor "lxor" Infix(1), Uniform(2, INTEGERS);
    LogicalAnd "land" Infix(2), Uniform(2, INTEGERS);
    BitOr "bor" Infix(3), Uniform(2, INTEGERS);
    BitXor "bxor" Infix(4), Uniform(2, INTEGERS);
    BitAnd "band" Infix(5), Uniform(2, INTEGERS);
    ShiftLeft "bshl" Infix(6), Uniform(2, INTEGERS);
    ShiftRight "bshr" Infix(6), Uniform(2, INTEGERS);
    ShiftRightUnsigned "bshru" Infix(6), Uniform(2, INTEGERS);
    Add "+" Infix(7), Uniform(2, ORDERED);
    Subtract "-" Infix(7), Uniform(2, NUMBERS);
    Multiply "*" Infix(8), Uniform(2, NUMBERS);
    Divide "/" Infix(8), Uniform(2, NUMBERS), Noticed on INTEGERS;
    Remainder "%" Infix(8), Uniform(2, INTEGERS), Noticed on INTEGERS;
    Power "^" Infix(9), Uniform(2, NUMBERS);
    Negate "-" Prefix, Uniform(1, &[Number, Float]);
    BitNot "bnot" Prefix, Uniform(1, INTEGERS);
    LogicalNot "lnot" Prefix, Uniform(1, INTEGERS);
    Min "min" Call, List(ORDERED), Run on [Symbol];
    Max "max" Call, List(ORDERED), Run on [Symbol];
    Concatenate "cat" Call, List(&[Symbol]), Run on [Symbol];
    Length "strlen" Call, Fixed(&[&[Symbol]], Number), Run on [Symbol];
    Substring "substr" Call, Fixed(&[&[Symbol], &[Number], &[Number]], Symbol), Noticed on [Symbol];
    Ordinal "ord" Call, Fixed(&[&[]], Number);
    ToNumber "to_number" Call, Fixed(&[ORDERED], Number), Noticed on [Symbol];
    ToUnsigned "to_unsigned" Call, Fixed(&[ORDERED], Unsigned), Noticed on [Symbol];
    ToFloat "to_float" Call, Fixed(&[ORDERED], Float), Noticed on [Symbol];
    ToString "to_string" Call, Fixed(&[ORDERED], Symbol), Run on NUMBERS;
    AutoIncrement "autoinc" Call, Fixed(&[], Number), Noticed on INTEGERS;
    IterationCount "recursive_iteration_cnt" Call, Fixed(&[], Unsigned), Run on INTEGERS;
}

impl Builtin {
    /// How tightly it binds, if it is written between its two arguments.
    pub fn precedence(self) -> Option<u8> {
        if let Notation::Infix(precedence) = self.notation() { Some(precedence) } else { None }
    }

    /// Whether a call takes any number of arguments, and so takes them as a list.
    pub fn is_variadic(self) -> bool {
        self == Self::Concatenate
    }

    /// Whether a call may give a symbol that was none of its arguments.
    pub fn makes_symbols(self) -> bool {
        matches!(
            self.typing(),
            Typing::Fixed(_, Symbol) | Typing::Uniform(_, [Symbol]) | Typing::List([Symbol])
        )
    }

    /// Whether its value depends on when it is called.
    pub fn is_counter(self) -> bool {
        matches!(self, Self::AutoIncrement | Self::IterationCount)
    }
}
