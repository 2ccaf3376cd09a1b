fn main() -> Result<(), dlc::Error> {
    dlc::Config::new().changes(true).compile("src/dataflow.dl")
}
