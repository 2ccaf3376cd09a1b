//! Compiles the analyses. Each reads its depth as an input, so one copy serves every `--depth`.

fn main() -> Result<(), dlc::Error> {
    dlc::compile("src/mcfa.dl")?;
    dlc::Config::new().name("zero_cfa").compile("../../programs/0cfa.dl")?;
    dlc::Config::new().define("DEPTH_INPUT", "1").compile("../../programs/kcfa.dl")?;
    dlc::compile("../../programs/collecting.dl")
}
