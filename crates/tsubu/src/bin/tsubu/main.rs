//! The `tsubu` program. Every rank runs all of it, and only the first one speaks or writes.

mod arguments;
mod console;
mod energy;
mod example;
mod failure;
mod input;
mod machine;
mod memory;
mod partition;
mod report;
mod root_writer;
mod run;
mod study;
#[cfg(test)]
mod tests;

use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser};
use tsubu_parallel::Comm;

use arguments::{Arguments, Command};
use console::Console;
use failure::Failure;

fn main() -> ExitCode {
    let mut is_root = Comm::launched_rank() == 0;
    let status = match Arguments::try_parse() {
        Ok(arguments) => {
            let world = Comm::world().map_err(Failure::input).inspect(|comm| is_root = comm.is_root());
            world.and_then(|comm| perform(arguments.command, comm)).map_or_else(
                |failure| {
                    Console::new(is_root, false).remark(&failure);
                    failure.status()
                },
                |()| 0,
            )
        }
        Err(usage) => {
            if is_root {
                _ = usage.print();
            }
            usage.exit_code() as u8
        }
    };
    if status != 0 && !is_root {
        // A launcher kills all ranks when one fails, and the first needs a moment to say why.
        std::thread::sleep(Duration::from_millis(500));
    }
    ExitCode::from(status)
}

fn perform(command: Command, comm: Comm) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run::run(&arguments, comm),
        Command::Energy(arguments) => energy::run(&arguments, comm),
        Command::Partition(arguments) => partition::run(&arguments, &comm),
        Command::Report { folder } => report::run(&folder, Console::new(comm.is_root(), false)),
        Command::Example(arguments) => example::run(&arguments, Console::new(comm.is_root(), false)),
        Command::Study(arguments) => study::run(arguments, &comm),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tsubu", &mut script);
            Console::new(comm.is_root(), false).say(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
    }
}
