//! A build script for tests to run: `PROGRAM [MODULE OF FUNCTORS]`. `FOLDER` sets `out_dir`.

fn main() -> Result<(), dlc::Error> {
    let mut arguments = std::env::args().skip(1);
    let (program, mut config) = (arguments.next().unwrap_or_default(), dlc::Config::new());
    if let Some(module) = arguments.next() {
        config.functors(module);
    }
    if let Some(folder) = std::env::var_os("FOLDER") {
        config.out_dir(folder);
    }
    config.compile(program)
}
