//! What makes a run the same run: the contents of its inputs, wherever they now are, and its `--set` values.

use serde_json::{Value, json};
use tsubu_formats::Loaded;

use crate::console::printable;

pub fn of(loaded: &Loaded, overrides: &[String]) -> Value {
    let file =
        |source: &tsubu_formats::Source| json!({ "path": source.path.to_string_lossy(), "crc32": source.checksum });
    json!({
        "files": loaded.sources.iter().map(file).collect::<Vec<_>>(),
        "set": overrides,
        "stages": loaded.settings.stages.iter().map(|stage| stage.name.as_str()).collect::<Vec<_>>(),
    })
}

fn list<'a>(identity: &'a Value, key: &str) -> &'a [Value] {
    identity[key].as_array().map_or(&[], Vec::as_slice)
}

/// The paths of the files in `these` whose contents are not among `those`.
fn only_in(these: &Value, those: &Value) -> Vec<String> {
    let is_new = |file: &&Value| list(those, "files").iter().all(|other| other["crc32"] != file["crc32"]);
    list(these, "files").iter().filter(is_new).filter_map(|file| file["path"].as_str()).map(printable).collect()
}

/// The last value of each key, but for those that change nothing in the steps already taken.
fn overrides(identity: &Value) -> std::collections::BTreeMap<&str, &str> {
    let one_stage = list(identity, "stages").len() == 1;
    let is_harmless = |key: &str| {
        key == "output.checkpoint_every" || (one_stage && matches!(key, "dynamics.steps" | "dynamics.duration"))
    };
    let pairs = list(identity, "set").iter().filter_map(|setting| setting.as_str()?.split_once('='));
    pairs.map(|(key, value)| (key.trim(), value.trim())).filter(|(key, _)| !is_harmless(key)).collect()
}

/// Names all that differs between the run that was started and the one that is asked for.
pub fn compare(then: &Value, now: &Value) -> Result<(), String> {
    let (new, gone) = (only_in(now, then), only_in(then, now));
    let describe_new = |path: &String| match gone.contains(path) {
        true => format!("`{path}` has changed"),
        false => format!("`{path}` is like none of its inputs"),
    };
    let mut changes: Vec<String> = new.iter().map(describe_new).collect();
    changes.extend(gone.iter().filter(|path| !new.contains(path)).map(|path| format!("it read `{path}`")));

    let (earlier, later) = (overrides(then), overrides(now));
    for (these, those, verb) in [(&earlier, &later, "had"), (&later, &earlier, "did not have")] {
        let differing = these.iter().filter(|&(key, value)| those.get(key) != Some(value));
        changes.extend(differing.map(|(key, value)| printable(&format!("it {verb} `--set {key}={value}`"))));
    }
    if changes.is_empty() && list(then, "stages").len() > 1 && then["stages"] != now["stages"] {
        changes.push(format!("its stages were {}", then["stages"]));
    }
    if changes.is_empty() { Ok(()) } else { Err(changes.join(", and ")) }
}
