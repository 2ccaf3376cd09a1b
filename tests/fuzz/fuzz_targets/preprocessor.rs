//! Preprocesses any bytes, which must not panic or hang. Form feeds separate the files `0`, `1`...

#![no_main]

libfuzzer_sys::fuzz_target!(|files: &[u8]| dlc::fuzz::preprocessor(files));
