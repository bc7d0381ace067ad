//! Reads the fuzzer's bytes as a checkpoint, without regard to its checksum, and as a line of a CSV file.

#![no_main]

// The format needs only this type of the engine, which would take minutes to compile with coverage.
extern crate self as tsubu_engine;

#[derive(Default)]
pub struct Record(pub std::collections::BTreeMap<String, Vec<f64>>);

#[allow(dead_code)]
#[path = "../../crates/tsubu/src/bin/tsubu/run/checkpoint/format.rs"]
mod format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::path::PathBuf::from(std::env::var_os("FUZZ_FILE").expect("fuzz/run sets FUZZ_FILE"));
    std::fs::write(&path, bytes).expect("the sample's copy is writable");
    if let Ok(mut reader) = format::Reader::open(&path) {
        let words = bytes.len() / 8;
        assert!(reader.rows(0..words + 1).is_err(), "there cannot be more rows than bytes");
        assert!(reader.rows(words / 2..words / 2).is_ok_and(|rows| rows.is_empty()));
    }
    assert!(!tsubu_formats::csv::cells(&String::from_utf8_lossy(bytes)).is_empty(), "every line has a cell");
});
