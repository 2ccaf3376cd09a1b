//! The codes of errors, warnings and notes. A code's name never changes; `docs/errors.md` explains
//! each.
//!
//! New advice about programs that had none must be a note, since `--deny-warnings` would make a new
//! warning refuse them.

macro_rules! codes {
    (
        errors { $($error:ident $error_name:literal,)* }
        warnings { $($warning:ident $warning_name:literal,)* }
        notes { $($note:ident $note_name:literal,)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Code {
            $($error,)*
            $($warning,)*
            $($note,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$error,)* $(Self::$warning,)* $(Self::$note,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$error => $error_name,)*
                    $(Self::$warning => $warning_name,)*
                    $(Self::$note => $note_name,)*
                }
            }

            pub fn is_error(self) -> bool {
                matches!(self, $(Self::$error)|*)
            }

            pub fn is_note(self) -> bool {
                matches!(self, $(Self::$note)|*)
            }
        }
    };
}

// A warning that Soufflé has too keeps Soufflé's name, so that `--wno` means the same to both.
codes! {
    errors {
        UnreadableFile "unreadable-file",
        BadDirective "bad-directive",
        BadMacroCall "bad-macro-call",
        UserError "user-error",
        BadToken "bad-token",
        Syntax "syntax",
        LimitExceeded "limit-exceeded",
        Redefinition "redefinition",
        UnknownRelation "unknown-relation",
        UnknownType "unknown-type",
        UnknownBranch "unknown-branch",
        UnknownFunctor "unknown-functor",
        UnknownComponent "unknown-component",
        BadComponent "bad-component",
        BadOverride "bad-override",
        BadType "bad-type",
        BadRelation "bad-relation",
        BadLattice "bad-lattice",
        BadOption "bad-option",
        WrongArity "wrong-arity",
        TypeMismatch "type-mismatch",
        AmbiguousType "ambiguous-type",
        OutOfRange "out-of-range",
        MisplacedWildcard "misplaced-wildcard",
        Ungrounded "ungrounded",
        BadAggregate "bad-aggregate",
        BadSubsumption "bad-subsumption",
        BadPlan "bad-plan",
        BadInline "bad-inline",
        MisplacedCounter "misplaced-counter",
        Unstratifiable "unstratifiable",
        MissingFunctor "missing-functor",
        OrderDependent "order-dependent",
    }
    warnings {
        DeprecatedTypeDeclaration "deprecated-type-decl",
        DeprecatedQualifier "deprecated-qualifier",
        DeprecatedBranch "deprecated-branch",
        DollarSign "dollar-sign",
        NeverFilled "no-rules-nor-facts",
        NoSubsumptiveRule "no-subsumptive-rule",
        VariableUsedOnce "var-appears-once",
        NeverMatches "never-matches",
        UselessDocComment "useless-doc-comment",
        UselessAnnotation "useless-annotation",
        UnknownOption "unknown-option",
        LatticeMissingOperator "lattice-missing-operator",
        IgnoredDirective "ignored-directive",
        MacroRedefined "macro-redefined",
        UserWarning "user-warning",
    }
    notes {
        NoOutput "no-output",
        IgnoredPragma "ignored-pragma",
    }
}

impl Code {
    /// The warning or note that `-W` and `--wno` know by this name.
    pub fn warning_named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| !code.is_error() && code.name() == name)
    }
}
