//! Generates the parser, and embeds the runtime's source in the command.

#[cfg(feature = "cli")]
#[path = "build/embed.rs"]
mod embed;

fn main() {
    #[cfg(feature = "cli")]
    embed::runtime();
}
