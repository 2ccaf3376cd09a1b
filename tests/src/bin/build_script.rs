//! A build script for tests to run: `PROGRAM [MODULE OF FUNCTORS]`.

fn main() -> Result<(), dlc::Error> {
    let mut arguments = std::env::args().skip(1);
    let (program, mut config) = (arguments.next().unwrap_or_default(), dlc::Config::new());
    if let Some(module) = arguments.next() {
        config.functors(module);
    }
    config.compile(program)
}
