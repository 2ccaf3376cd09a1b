//! The analyses of languages with functions.

use super::{Analysis, programs};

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

/// Figure 6 of the m-CFA paper: `(let ((f (lambda (x) x))) (let ((a (f #t)) (b (f #f))) (if a 4 5)))`
#[test]
fn mcfa_gives_the_papers_flow_graph_and_the_values_of_each_expression() {
    let analysis = Analysis::new("mcfa", &["-M", "M=1", "-M", "FLOW", "-M", "VALUES"]);
    analysis.run(&programs().join("facts/mcfa-branches"));
    let f = "$Closure(lambda, nil)";
    analysis
        .has(
            "flow_ee",
            "let-f lambda; let-ab call-t; let-ab call-f; call-t callee-t; call-f callee-f;
             if read-a",
        )
        .has(
            "flow_ea",
            &format!(
                "lambda {f}; callee-t {f}; callee-f {f}; true $Boolean(#t); false $Boolean(#f);
                 read-x $Boolean(#t); read-x $Boolean(#f); read-a $Boolean(#t); four $Number(4)"
            ),
        )
        .has(
            "flow_ae",
            &format!(
                "{f} let-ab; {f} true; {f} false; $Boolean(#t) read-x; $Boolean(#f) read-x;
                 $Boolean(#t) if; $Boolean(#f) if; $Boolean(#t) four"
            ),
        )
        .has("flow_aa", "")
        .has(
            "may_be",
            &format!(
                "lambda {f}; callee-t {f}; callee-f {f}; true $Boolean(#t); false $Boolean(#f);
                 read-x $Boolean(#t); read-x $Boolean(#f); call-t $Boolean(#t); call-f $Boolean(#f);
                 read-a $Boolean(#t); four $Number(4); if $Number(4); let-ab $Number(4);
                 let-f $Number(4)"
            ),
        );
}

#[test]
fn mcfa_decides_equality_and_follows_unknown_code_only_on_request() {
    // (eqv? 1 2)
    let comparison = "top_exp e; prim_call e p both; prim p eqv?;
                      call_arg_list both 0 one; call_arg_list both 1 two; num one 1; num two 2";
    // (mystery (lambda (x) x))
    let callback = "top_exp e; prim_call e p only; prim p mystery; call_arg_list only 0 f;
                    lambda f parameters body; lambda_arg_list parameters 0 x; var body x";

    let analysis = Analysis::new("mcfa", &[]);
    analysis.run_on(comparison);
    analysis.has("result", "$Boolean(#t); $Boolean(#f)");
    analysis.run_on(callback);
    analysis.has("unreachable", "body").has("invokes", "e $Builtin(mystery)");

    let analysis = Analysis::new("mcfa", &["-M", "EQUALITY", "-M", "UNKNOWN_CODE"]);
    analysis.run_on(comparison);
    analysis.has("result", "$Boolean(#f)");
    analysis.run_on(callback);
    analysis
        .has("unreachable", "")
        .has("result", "$Some(anything)")
        .has("may_hold", "x $Some(anything)")
        .has("unknown_primitive", "mystery");
    assert!(analysis.rows("invokes").contains("e $Lambda(f)"));
}

#[test]
fn the_lambda_analyses_give_the_values_of_each_term() {
    for (name, values) in [("0cfa", "AB"), ("kcfa", "A"), ("collecting", "A")] {
        let rows = Analysis::on_sample(name, &["-M", "VALUES"]).rows("may_be");
        let found: String = rows.iter().filter_map(|row| row.strip_prefix("first ")).collect();
        assert_eq!(found, values, "{name}");
    }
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
