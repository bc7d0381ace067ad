//! Loads a sample system in which one file, `FUZZ_FILE`, holds the fuzzer's bytes. Its other inputs lie beside it.
//!
//! Each line of a `.set` file is an option `--set`, and a `.table` file is only read if a run file names it.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;
use std::{env, fs, slice};

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use tsubu_formats::{Loaded, Problems, Purpose, load};

/// Words that are likely to do harm where a count, an index or a parameter belongs.
const HARMFUL: &str = "0 -1 1 2 3 9 -0.0 0.5 255 65536 2147483648 4294967295 9223372036854775807 1e15 1e99 -1e99 1e-99 \
    1e-320 nan é X";

static FILE: LazyLock<PathBuf> = LazyLock::new(|| env::var_os("FUZZ_FILE").expect("fuzz/run sets FUZZ_FILE").into());

static SAMPLE: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
    let entries = FILE.with_file_name(".").read_dir().expect("the sample's folder is readable");
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
});

fn load_sample() -> Result<Loaded, Problems> {
    let (mut inputs, mut overrides) = (Vec::new(), Vec::new());
    for path in SAMPLE.iter() {
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("set") => {
                let bytes = fs::read(path).expect("the sample's copy is readable");
                overrides.extend(String::from_utf8_lossy(&bytes).lines().map(String::from));
            }
            Some("table") => {}
            _ => inputs.push(path.clone()),
        }
    }
    load(&inputs, &overrides, Purpose::Run)
}

// A sample that is refused as it stands would keep the fuzzer out of most of its reader.
fuzz_target!(init: load_sample().unwrap_or_else(|problems| panic!("{problems}")), |bytes: &[u8]| {
    fs::write(&*FILE, bytes).expect("the sample's copy is writable");
    match load_sample() {
        Err(problems) => assert!(problems.to_string().contains("error: "), "a refusal must give its reason"),
        Ok(loaded) => {
            let again = FILE.with_file_name("../again.toml");
            fs::write(&again, loaded.run_file()).expect("the sample's copy is writable");
            if let Err(problems) = load(slice::from_ref(&again), &[], Purpose::Run) {
                panic!("the settings as written back do not load:\n{problems}");
            }
        }
    }
});

// Random bytes seldom leave a file readable, so half of all changes replace one word and keep the columns.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-._".contains(byte);
    let starts: Vec<usize> = (0..size).filter(|&k| is_word(&data[k]) && (k == 0 || !is_word(&data[k - 1]))).collect();
    if seed.is_multiple_of(2) || starts.is_empty() {
        return fuzzer_mutate(data, size, max_size);
    }
    let (words, choice) = (Vec::from_iter(HARMFUL.split(' ')), seed as usize / 2);
    let start = starts[choice / words.len() % starts.len()];
    let width = data[start..size].iter().take_while(|byte| is_word(byte)).count();
    let word = format!("{:>width$}", words[choice % words.len()]);
    let changed = [&data[..start], word.as_bytes(), &data[start + width..size]].concat();
    let size = changed.len().min(max_size);
    data[..size].copy_from_slice(&changed[..size]);
    size
});
