mod reach {
    include!(concat!(env!("OUT_DIR"), "/reach.rs"));
}

fn main() -> Result<(), dlc_runtime::Error> {
    let mut program = reach::Program::new();
    program.edge.extend([("Oslo", "Paris"), ("Paris", "Rome")]);
    for (from, to) in &program.run()?.path {
        println!("{from} -> {to}");
    }
    Ok(())
}
