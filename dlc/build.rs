//! Generates the parser, and embeds the runtime's source in the command.

#[cfg(feature = "cli")]
#[path = "build/embed.rs"]
mod embed;

fn main() {
    let mut parser = lalrpop::Configuration::new();
    let generated = parser.set_in_dir("src/front/parse").emit_rerun_directives(true).process();
    generated.expect("the grammar has no conflicts");

    #[cfg(feature = "cli")]
    embed::runtime();
}
