//! Takes any bytes through the whole front end, which must not panic or hang.

#![no_main]

libfuzzer_sys::fuzz_target!(|program: &[u8]| dlc::fuzz::parser(program));
