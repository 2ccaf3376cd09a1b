//! What the result looks like, and what stays as it is.

use dlc_tests::{Folder, is_thorough, repository};
use fastrand::Rng;

use super::formatted;

const EVERY_FORM: &str = r#".pragma "legacy" "true"
.type Id <: number
.type Any = Id | number
.type Pair = [left: Id, right: Pair]
.type Shape = Dot {} | Box { side: number }
.functor join(a: Id, Id): Id stateful
.lattice Id<> { Bottom -> -1, Lub -> @join(_, _) }
.decl a, b(x: Id, y: Id<>) inline choice-domain x, (x, y)
.decl late = debug_delta(a)
.input a, b(IO=file, filename="a b.csv", headers=true)
.comp Empty {}
.comp Both<T, U> : Empty, Base<T> {
    .override a
    .init inner = Base<outer.T>
}
a(-1, x - -y * (2 ^ 3)) :- inner.b(x, y), !b(_, [y, nil]), (x < y; x >= -y, !(true)).
a(x, y) <= a(x, z) :- y <= z, match("a", cat("b", "c")), y = bnot z band 1.
a($Box(n), $Dot()), b(as(m, Id), min(1, 2)) :- n = count : { a(_, _) }, m = min -x : a(x, _).
a(n, n) :- n = @@join x : 0, { a(x, _) }, a(n, n).
    .plan 0: (1, 2), 1: (2, 1)
"#;

#[test]
fn space_makes_no_difference() {
    assert_eq!(formatted(EVERY_FORM, &[]), EVERY_FORM);
    let spread = EVERY_FORM.replace(", ", " ,\n\t ").replace('(', "  (  ").replace(":-", "\n:-");
    let squeezed =
        EVERY_FORM.replace(", ", ",").replace(" = ", "=").replace(": ", ":").replace("    ", "");
    assert_eq!([spread, squeezed].map(|text| formatted(&text, &[])), [EVERY_FORM; 2]);
}

#[test]
fn what_is_too_long_breaks_from_the_outside() {
    let narrow = "\
.decl edge(
    source: symbol,
    target: symbol
)
.type Shape
    = Dot {}
    | Box { side: number }
left(x),
right(x) :-
    (first(x); second(x)),
    (
        first(x),
        second(x)
        ;
        a_third_one(x)
    ),
    wide(
        one, two, three, four,
        five
    ),
    x = 100000 + 200000
        + 300000,
    n = count : {
        first(y),
        second(y)
    }.
";
    let wide = formatted(narrow, &["--width=300"]);
    assert_eq!(wide.lines().count(), 3);
    assert_eq!(formatted(&wide, &["--width=30"]), narrow);
}

#[test]
fn comments_directives_and_groups_stay() {
    let text = "\n\n// first  \n\n\n\n.comp C{ // why\n  /* two\n     lines */\na(1).b( /* x */ 2 /* y */ ).\n\n\
        a(x):-b(x),// one\n\n  // two\nc(x)\n  #  ifdef   D\n,d(x)\n#endif\n.\n// last\n}\n#define  F(x)  \\\n  f( x )";
    let laid_out = "\
// first  \n
.comp C { // why
  /* two
     lines */
    a(1).
    b(/* x */ 2 /* y */).

    a(x) :-
        b(x), // one

        // two
        c(x)
  #  ifdef   D
        , d(x)
#endif
        .
    // last
}
#define  F(x)  \\
  f( x )
";
    assert_eq!(formatted(text, &[]), laid_out);
}

#[test]
fn what_needs_a_macro_or_has_an_error_is_left_alone() {
    for kept in [
        "  DECLARE( a,b )",
        ".decl  b(x:number)  QUALIFIERS",
        "b(x):-\n  x = F( 1 ), // why\n  a(x).",
        "b(x) :- a(x,  .",
        "FACT.\nb(1).",
        ".output a/*\n*/.b",
        ".include  \"other.dl\"",
        "@[note( 1 )] .decl  b()",
    ] {
        assert_eq!(
            formatted(&format!("a(1,2).\n{kept}\n.output  a"), &[]),
            format!("a(1, 2).\n{kept}\n.output a\n")
        );
    }
    for kept in [
        ".comp C {\na(1,2).\n",
        "a(\"two\nb(1,2).\nlines\").\n",
        "/* open\na(1,2).\n",
        "\\\n",
        "\\ \n",
        "// a\\",
        "",
    ] {
        assert_eq!(formatted(kept, &[]), kept);
    }
}

#[test]
fn layout_that_a_macro_can_see_stays() {
    let folder = Folder::new();
    let macros = "#define QUOTE(x) #x\n#define NAMED(x) s(QUOTE(x))\n#define HERE __LINE__\n#include \"part.dl\"\n";
    folder.write(
        "main.dl",
        format!(".decl s(x: symbol)\n.decl n(x: number)\n.output s, n\n{macros}"),
    );
    folder.write(
        "parts/../part.dl",
        "\n\n\nNAMED( 1+2 ):-\n n(_).\n\n\nn(__LINE__):-n(1);true.\nn(HERE).\ns(\"a\"):-\n n(_).\n",
    );
    let before = folder.dlc(["run", "main.dl", "-D-"]).succeeds().stdout;
    folder.dlc(["fmt", "part.dl"]).succeeds();
    assert_eq!(
        folder.read("part.dl"),
        "\n\n\nNAMED( 1+2 ) :-\n    n(_).\n\n\nn(__LINE__) :- n(1); true.\nn(HERE).\ns(\"a\") :- n(_).\n"
    );
    assert_eq!(folder.dlc(["run", "main.dl", "-D-"]).succeeds().stdout, before);
}

#[test]
fn macros_of_the_settings_and_pasted_ones_can_see_layout_too() {
    let text = "#define L(k, x) LOG_##k(x)\nL(A,1+2).\nLOG_A(1+2). a(HERE).\n";
    let folder = Folder::new();
    folder.write("dlc.toml", "macros = ['LOG_A(x)=a(#x)', 'HERE=__LINE__']").write("p.dl", text);
    folder.dlc(["fmt", "--check", "p.dl"]).succeeds();
}

#[test]
fn the_shipped_programs_keep_their_plans_at_any_width() {
    let folder = Folder::new();
    folder.shell(&format!("cp -R '{}'/programs/* .", repository().display())).succeeds();
    let plan = |name| {
        let text = folder.dlc(["emit", "--plan", name]).succeeds().stdout;
        let parts = text.split(".dl:").map(|part| part.trim_start_matches(char::is_numeric));
        String::from_iter(parts.flat_map(str::split_whitespace))
    };
    let names = ["mcfa.dl", "kcfa.dl", "dead-stores.dl"];
    let plans = names.map(plan);
    for width in ["--width=1", "--width=40", "--width=1000"] {
        folder.dlc(["fmt", "--check", width, "."]).exits_with(1);
        folder.dlc(["fmt", width, "."]).succeeds();
        assert!(names.map(plan) == plans, "{width}");
    }
}

/// The command itself refuses a result whose tokens or comments differ.
#[test]
fn comments_and_faults_anywhere_do_no_harm() {
    const SCRAPS: [&str; 14] = [
        " ",
        "\n",
        "\n\n\n",
        "/* a */",
        "/* a\nb */",
        "// c\n",
        "\n// d\n",
        "\n#if 1\n",
        "\\\n",
        "(",
        "}",
        ".",
        " __LINE__ ",
        "\n#define as(x) #x\n",
    ];
    let (folder, mut dice) = (Folder::new(), Rng::with_seed(1));
    let bare = |text: &str| String::from_iter(text.split_whitespace());
    let texts = Vec::from_iter((0..if is_thorough() { 2000 } else { 200 }).map(|number| {
        let mut text = EVERY_FORM.to_owned();
        for _ in 0..dice.usize(1..30) {
            let harmless = if number % 2 == 0 { 8 } else { SCRAPS.len() };
            text.insert_str(dice.usize(..=text.len()), SCRAPS[dice.usize(..harmless)]);
        }
        folder.write(format!("{number}.dl"), &text);
        text
    }));
    folder.dlc(["fmt", "--width=50", "."]).succeeds();
    folder.dlc(["fmt", "--width=50", "--check", "."]).succeeds();
    for (number, text) in texts.iter().enumerate() {
        assert_eq!(bare(&folder.read(format!("{number}.dl"))), bare(text));
    }
}
