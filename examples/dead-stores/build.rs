fn main() -> Result<(), dlc::Error> {
    dlc::compile("src/dataflow.dl")
}
