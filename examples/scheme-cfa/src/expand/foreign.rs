//! What a name that is neither defined nor supported is known to be in other implementations.

#[derive(PartialEq)]
pub(super) enum Foreign {
    /// Syntax, or a procedure that reaches values which it was never given.
    Unsupported,
    NamedLikeMacro,
    Procedure,
    Unfamiliar,
}

pub(super) fn classify(name: &str) -> Foreign {
    let among = |names: &str| names.split_whitespace().any(|known| known == name);
    let arithmetic = ["fl", "fx"].iter().filter_map(|prefix| name.strip_prefix(prefix));
    if among(SYNTAX) || among(REFLECTION) {
        Foreign::Unsupported
    } else if among(PROCEDURES) || arithmetic.into_iter().any(is_operation) {
        Foreign::Procedure
    } else if MACRO_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || MACRO_SUFFIXES.iter().any(|suffix| name.ends_with(suffix))
    {
        Foreign::NamedLikeMacro
    } else {
        Foreign::Unfamiliar
    }
}

/// The form defines a macro, whose name is its first operand or begins it.
pub(super) fn defines_macro(name: &str) -> bool {
    ["defmacro", "define-macro", "define-syntax-rule"].contains(&name)
}

fn is_operation(name: &str) -> bool {
    OPERATIONS.split_whitespace().any(|known| known == name)
}

const SYNTAX: &str = "
    case-lambda cond-expand define-library define-record-type define-values delay delay-force guard
    import export include include-ci let-values let*-values letrec-values parameterize syntax-error
    assert identifier-syntax library quasisyntax syntax syntax-case with-syntax
    and-let* assume chain cons-stream cut cute lazy rec receive stream-cons
    begin0 begin-for-syntax class for for* local match match* module module* module+ provide
    parameterize* require set!-values shared struct thunk with-handlers -> ->> ~> ~>>
    declare def defconst defmacro defn defstruct defun defvar dolist dotimes eval-when fluid-let fn
    future named-lambda prog1 recur reset shift control prompt amb the-environment trace try catch*
    unwind-protect use use-modules while until loop repeat
    dec! decf inc! incf pop! push! rotatef setf setq swap! update!
    defclass defgeneric defmethod defparameter defproc defrecord deftype
    define-macro define-syntax-rule define-struct define-structure";

const REFLECTION: &str = "
    eval primitive-eval load with-exception-handler call-with-exception-handler
    namespace-variable-value namespace-set-variable-value! top-level-value set-top-level-value!";

const MACRO_PREFIXES: [&str; 14] = [
    "define", "def-", "let-", "let*-", "let/", "letrec-", "lambda", "match-", "for/", "for*/",
    "with-", "do-", "case-", "syntax-",
];

const MACRO_SUFFIXES: [&str; 7] =
    ["-let", "-let*", "-lambda", "-lambda*", "-define", "-case", "-ec"];

/// What follows `fl` and `fx` in the names of procedures on flonums and fixnums.
const OPERATIONS: &str = "
    + - * / = < > <= >= =? <? >? <=? >=? abs min max sqrt sin cos tan asin acos atan exp log expt
    floor ceiling round truncate zero? positive? negative? quotient remainder modulo and ior xor not";

const PROCEDURES: &str = "
    values call-with-values dynamic-wind raise raise-continuable force make-promise make-parameter
    call-with-port call-with-output-string call-with-escape-continuation call/ec
    with-input-from-file with-output-to-file with-input-from-string with-output-to-string
    open-input-string open-output-string get-output-string close-port current-error-port
    flush-output flush-output-port read-string write-line eof-object printf fprintf format
    print pretty-print displayln current-second current-jiffy current-milliseconds runtime
    square exact-integer? exact-rational? exact-integer-sqrt complex? nan? finite? infinite?
    floor/ floor-quotient floor-remainder truncate/ truncate-quotient truncate-remainder rationalize
    boolean=? symbol=? symbol<? char-ci=? string-ci=? digit-value string-upcase string-downcase
    string-map string-for-each string-fill! string-copy! string-join string-split string-index
    string->vector vector->string vector-append vector-copy! vector-grow build-vector subvector
    bytevector make-bytevector bytevector? bytevector-length bytevector-u8-ref bytevector-u8-set!
    make-list list-set! build-list list-tabulate iota cons* list* first second third rest last
    take drop append! reverse! append-map filter-map remove remq remv delete delete-duplicates
    partition find find-tail any every exists for-all andmap ormap count list-index memp assp
    fold fold-left fold-right foldl foldr reduce unfold sort sort! list-sort vector-sort vector-sort!
    compose identity curry box unbox set-box! box?
    make-hash-table hash-table-ref hash-table-ref/default hash-table-set! hash-table-update!
    hash-table-delete! hash-table-walk hash-table-keys hash-table-values hash-table->alist
    make-eq-hashtable make-eqv-hashtable hashtable-ref hashtable-set! hashtable-update!
    make-hash make-hasheq hash-ref hash-set! hash-update! hash-remove! hash-for-each";
