//! The family of terms that the m-CFA paper measures, after its Figure 12.

/// A program that calls one function with `calls` different numbers. The function adds up
/// `summands` copies of its parameter, inside `padding` calls that serve only to fill the context.
///
/// When the padding is at least m, it pushes out the call that tells the numbers apart.
pub fn worst_case(calls: usize, summands: usize, padding: usize) -> String {
    let bindings: Vec<_> = (0..calls).map(|index| format!("(m{index} (f {index}))")).collect();
    let additions = summands.saturating_sub(1);
    let sum = format!("{}z{}", "(+ z ".repeat(additions), ")".repeat(additions));
    let padded = "((lambda (x) ".repeat(padding) + &sum + &") (lambda (y) y))".repeat(padding);
    format!(
        "((lambda (f)\n   (let ({})\n     m0))\n (lambda (z)\n   {padded}))\n",
        bindings.join("\n         ")
    )
}
