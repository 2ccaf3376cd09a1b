//! The analyses of languages with functions, as standalone binaries.

use crate::Analysis;

#[test]
fn mcfa_takes_its_depth_from_a_macro() {
    Analysis::on_sample("mcfa", &[])
        .has("result", "$Number(4)")
        .has("unreachable", "set-no; five")
        .has("invokes", "call-true $Lambda(lambda-x); call-false $Lambda(lambda-x); capture $Lambda(lambda-k); call-k $Resume(capture)");

    let analysis = Analysis::on_sample("mcfa", &["-M", "M=0"]);
    analysis.has("result", "$Number(4); $Unspecified").has("unreachable", "");

    // (if (mystery) 1 2)
    analysis.run_on(
        "top_exp e; if e test one two; prim_call test p none; prim p mystery; num one 1; num two 2",
    );
    analysis.has("result", "$Number(1); $Number(2)").has("unknown_primitive", "mystery");

    // (if '7 1 2). The analysis does not look inside a quotation.
    analysis.run_on(
        "top_exp e; if e test one two; quotation test datum; num datum 7; num one 1; num two 2",
    );
    analysis.has("result", "$Number(1); $Number(2)").has("unknown_primitive", "");
}

#[test]
fn kcfa_tells_apart_the_two_calls_that_0cfa_confuses() {
    let calls = "main with-id; sequence then; first identity; second identity";
    Analysis::on_sample("0cfa", &[]).has("result", "A; B").has("invokes", calls);
    Analysis::on_sample("kcfa", &["-M", "K=0"]).has("result", "A; B").has("invokes", calls);
    for name in ["kcfa", "collecting"] {
        Analysis::on_sample(name, &[])
            .has("result", "B")
            .has("invokes", calls)
            .has("may_hold", "id identity; ignored A; x A; x B");
    }
}

#[test]
fn flow_gives_thompsons_figures_and_the_row_that_they_lack() {
    let analysis = Analysis::on_sample("flow", &[]);
    analysis
        .has("reached", "1; 2; 3; 4; 5; 6; 7; 8")
        .has("finishes", "1; 2; 3; 4; 5; 6; 7; 8")
        .has("flows_to_return", "4 2; 3 3; 4 4; 5 5; 8 6; 3 7; 8 8; 5 1")
        .has("flows_to_variable", "3 y; 8 x");

    // (if #t (lambda (x) x) (+ (0 1) 2)), where calling 0 never finishes.
    analysis.run_on(
        "program 1; if 1 2 3 5; constant 2 #t; lambda 3 x 4; reference 4 x;
         operation 5 + 6 9; application 6 7 8; constant 7 0; constant 8 1; constant 9 2",
    );
    analysis
        .has("reached", "1; 2; 3; 5; 6; 7; 8")
        .has("flows_to_return", "2 2; 3 3; 3 1; 7 7; 8 8");
}
