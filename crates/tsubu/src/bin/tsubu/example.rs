//! `tsubu example`: small systems that are built into the program.

use std::fs;
use std::path::Path;

use crate::arguments;
use crate::console::{Console, command_line};
use crate::failure::Failure;
use crate::input::cannot_write;

struct Example {
    name: &'static str,
    about: &'static str,
    /// Each one's name and text. The first is the one to run.
    files: &'static [(&'static str, &'static str)],
}

macro_rules! example {
    ($name:literal [$($file:literal),*] $about:literal) => {
        Example {
            name: $name,
            about: $about,
            files: &[$(($file, include_str!(concat!("../../../bundled/", $name, "/", $file)))),*],
        }
    };
}

const EXAMPLES: &[Example] = &[
    example!("water" ["run.toml", "water.top", "water.gro"] "512 rigid waters with PME: minimised, heated, and held at 1 bar"),
    example!("lj-liquid" ["run.toml"] "the Lennard-Jones liquid of the JAERI report, with Gear's integrator"),
    example!("metal" ["run.toml", "CONTROL", "FIELD", "CONFIG"] "4,000 atoms of Sutton-Chen copper, in DL_POLY's files"),
    example!("salt" ["run.toml"] "a crystal of 1,728 sodium and chloride ions with PME, built from a lattice"),
    example!("droplet" ["space.in"] "a droplet of argon inside a spherical wall, in a space.in file"),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().map(|example| example.name)
}

pub fn run(arguments: &arguments::Example, console: Console) -> Result<(), Failure> {
    let Some(example) = EXAMPLES.iter().find(|example| Some(example.name) == arguments.name.as_deref()) else {
        EXAMPLES.iter().for_each(|Example { name, about, .. }| console.say(format!("{name:11}{about}")));
        console.say("\n`tsubu example NAME` writes one into the folder NAME.");
        return Ok(());
    };
    let folder = arguments.out.as_deref().unwrap_or(Path::new(example.name));
    if console.is_root {
        write(example, folder).map_err(Failure::input)?;
    }
    let [input, out] = [example.files[0].0, "out"].map(|name| folder.join(name).display().to_string());
    let command = command_line(&["tsubu".into(), "run".into(), input, "--out".into(), out]);
    console.say(format!("Wrote `{}`. Run it with\n\n  {command}", folder.display()));
    Ok(())
}

/// Writing it a second time is no error, but a file that the user has changed is never replaced.
fn write(example: &Example, folder: &Path) -> Result<(), String> {
    let files = || example.files.iter().map(|&(name, text)| (folder.join(name), text.as_bytes()));
    if let Some((path, _)) = files().find(|(path, text)| path.exists() && !fs::read(path).is_ok_and(|old| old == *text))
    {
        return Err(format!("`{}` exists, and is not the example's; name another folder with --out", path.display()));
    }
    fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
    files().try_for_each(|(path, text)| fs::write(&path, text).map_err(|error| cannot_write(&path, &error)))
}
