//! Compiles the analyses. Each reads its depth as an input, so one copy serves every `--depth`.

fn main() -> Result<(), dlc::Error> {
    dlc::compile("src/mcfa.dl")?;
    with_values().name("zero_cfa").compile("../../programs/0cfa.dl")?;
    with_values().define("DEPTH_INPUT", "1").compile("../../programs/kcfa.dl")?;
    with_values().compile("../../programs/collecting.dl")?;
    // Only the tests include this one.
    dlc::compile("tests/analyses/flow_graph.dl")
}

fn with_values() -> dlc::Config {
    let mut config = dlc::Config::new();
    config.define("VALUES", "1");
    config
}
