//! Energies and virials that threads add to side by side.

use tsubu_model::Tally;
use tsubu_parallel::Pool;

/// Gives each thread an item and, if there is a tally, one of its own to add to.
pub(super) fn tallied<T: Send>(
    pool: &Pool,
    tally: Option<&mut Tally>,
    items: impl IntoIterator<Item = T>,
    job: impl Fn(T, &mut Option<Tally>) + Sync,
) {
    let empty = tally.is_some().then(Tally::default);
    let with_own = |_, item| {
        let mut own = empty;
        job(item, &mut own);
        own
    };
    let sum = pool.reduce(items, with_own, |a, b| Some(a? + b?));
    if let (Some(tally), Some(Some(sum))) = (tally, sum) {
        *tally += sum;
    }
}
