use std::process::Command;

#[test]
fn prints_every_journey_in_order() {
    let output = Command::new(env!("CARGO_BIN_EXE_reachability")).output().unwrap();
    assert!(output.status.success());
    assert_eq!(output.stdout, b"Oslo -> Paris\nOslo -> Rome\nParis -> Rome\n");
}
