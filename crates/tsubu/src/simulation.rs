//! The library's face on the engine.

use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use tsubu_engine::{FrameContent, Machine};
use tsubu_formats::{Problem, Purpose};
use tsubu_model::Vec3;
use tsubu_model::frame::FramePiece;
use tsubu_parallel::Comm;
use tsubu_simd::Precision;

use crate::{Error, Options, State};

/// A system at some step, with its forces. It stays on the thread that loaded it, and has its own threads for the work.
pub struct Simulation {
    engine: tsubu_engine::Simulation,
    warnings: Vec<String>,
    /// Once the simulation has broken down, it goes no further.
    failure: Option<Error>,
    /// Keeps `Send`, `Sync` and the unwind-safety traits from being promised by accident.
    _one_thread: PhantomData<Box<dyn FnMut()>>,
}

impl Simulation {
    /// Reads any set of files that `tsubu run` takes, and goes to step 0 of that run: the constraints are satisfied,
    /// unless `dynamics.constrain_start` is false, and missing velocities are drawn.
    pub fn load(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        Self::load_with(inputs, &Options::new())
    }

    /// As [`Self::load`], with options.
    pub fn load_with(inputs: impl IntoIterator<Item = impl AsRef<Path>>, options: &Options) -> Result<Self, Error> {
        let paths: Vec<_> = inputs.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let loaded = tsubu_formats::load(&paths, &options.overrides, Purpose::Run).map_err(Error::input)?;
        let threads = match options.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        let mut machine = Machine::new(Comm::alone(), threads);
        machine.precision = if options.double_precision { Precision::Double } else { Precision::Mixed };
        let mut engine =
            tsubu_engine::Simulation::new(loaded.system, loaded.settings, machine).map_err(Error::of_engine)?;
        let warnings = loaded.warnings.iter().map(Problem::summary).chain(engine.inspect()).collect();
        engine.begin().map_err(Error::of_engine)?;
        Ok(Self { engine, warnings, failure: None, _one_thread: PhantomData })
    }

    /// What in the inputs may not be what was meant, such as overlapping atoms or a net charge.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Takes one step, in the next stage if this one is done. After the last stage's end, that stage goes on.
    pub fn step(&mut self) -> Result<(), Error> {
        self.attempt(|engine| {
            while engine.stage_is_done() && engine.next_stage()? {}
            engine.step()
        })
    }

    /// Whether all stages have had their steps, or have converged if they minimise.
    pub fn is_finished(&self) -> bool {
        let later_stages = &self.engine.settings().stages[self.engine.moment().stage + 1..];
        self.engine.stage_is_done() && later_stages.iter().all(|stage| stage.dynamics.steps == 0)
    }

    /// The energies, temperature and pressure. They are at hand every `output.energy_every` steps, and else cost one more
    /// evaluation of the forces. The trajectory is the same whether or not they are asked for.
    pub fn state(&mut self) -> Result<State, Error> {
        self.attempt(|engine| engine.observe().map(|observation| State::of(&observation)))
    }

    /// Each atom's position, in input order. Molecules are whole, and are not moved back into the cell.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        self.gather(FrameContent::default(), |piece| piece.positions)
    }

    /// Each atom's velocity; with leap-frog, that of half a step earlier.
    pub fn velocities(&self) -> Vec<[f64; 3]> {
        self.gather(FrameContent { velocities: true, ..FrameContent::default() }, |piece| piece.velocities)
    }

    /// The force on each atom, without that of the constraints. A virtual site has passed its force on.
    ///
    /// ```
    /// let simulation = tsubu::Simulation::load(["bundled/lj-liquid/run.toml"])?;
    /// // In a perfect crystal they cancel.
    /// assert!(simulation.forces().iter().flatten().all(|force| force.abs() < 1e-3));
    /// # Ok::<(), tsubu::Error>(())
    /// ```
    pub fn forces(&self) -> Vec<[f64; 3]> {
        self.gather(FrameContent { forces: true, ..FrameContent::default() }, |piece| piece.forces)
    }

    fn gather(&self, content: FrameContent, column: fn(FramePiece) -> Vec<Vec3>) -> Vec<[f64; 3]> {
        let mut all = Vec::new();
        let content = FrameContent { unwrapped: true, ..content };
        self.engine.gather_frame(content, |piece| all.extend(column(piece).into_iter().map(|vector| vector.0)));
        all
    }

    fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut tsubu_engine::Simulation) -> Result<T, tsubu_engine::Error>,
    ) -> Result<T, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        work(&mut self.engine).map_err(|error| self.failure.insert(Error::of_engine(error)).clone())
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (atoms, step) = (self.engine.system().atom_count(), self.engine.moment().step);
        formatter.debug_struct("Simulation").field("atoms", &atoms).field("step", &step).finish_non_exhaustive()
    }
}
