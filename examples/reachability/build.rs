fn main() -> Result<(), dlc::Error> {
    dlc::compile("src/reach.dl")
}
