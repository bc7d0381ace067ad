//! The measurements of the RIKEN report on a piecewise-polynomial short-range kernel for GENESIS.

use tsubu_engine::{Error, Phase};
use tsubu_forces::pair::Tables;
use tsubu_model::settings::{EwaldKernel, VdwCutoff};
use tsubu_model::units::ANGSTROM;
use tsubu_simd::Simd;

use crate::ewald_forms::{Form, Rational, errors, in_doublings, in_equal_pieces, largest};
use crate::measure::{Layout, quickest};
use crate::report::{Table, row};
use crate::tiles::{Atoms, Shape, Tiling};
use crate::{Case, Report, Request, plot, systems};

pub fn study(request: &Request) -> Result<Report, Error> {
    let own = || {
        Ok(systems::water(1.2)?.replicated([2, 2, 3]).with(|nonbonded| nonbonded.vdw = VdwCutoff::Switch { from: 1.0 }))
    };
    let (case, simd) = (request.case_or(own)?.with_gaussian_clouds(), request.simd);
    let atoms = Atoms::new(&case)?;
    let (alpha, cutoff) = (atoms.splitting, case.settings.nonbonded.coulomb_cutoff);
    let (pieces, rational) = (in_equal_pieces(simd, alpha, cutoff, None), Rational::fit(alpha, cutoff));
    let tables = Tables::for_ewald(&atoms.law, case.ewald().as_ref()).map_err(Error::Input)?;
    let forms = [Form::Polynomial(&pieces), Form::Rational(&rational), Form::Table(&tables)];

    let names = [format!("polynomial of degree {}", pieces.degree()), "rational function".into(), "table".into()];
    let mut curves: Vec<_> =
        names.into_iter().zip(forms.map(|form| errors(alpha, cutoff, |r| form.force(simd, r)))).collect();
    curves.push(("the report's polynomial of degree 5".into(), errors(alpha, cutoff, |r| in_doublings(alpha, 5, r))));
    let caption = format!(
        "Largest error over the bare Coulomb force, at a splitting of {:.3}/A, with {}",
        alpha * ANGSTROM,
        tables.describe()
    );
    let mut by_form = Table::new("error", caption, "form error");
    curves.iter().for_each(|(name, curve)| row!(by_form, name.as_str(), largest(curve)));
    let mut by_degree =
        Table::new("error_by_degree", "The same for tsubu's pieces and the report's", "degree equal_pieces doublings");
    for degree in (2..=6).chain(Some(pieces.degree()).filter(|&degree| degree > 6)) {
        let pieces = in_equal_pieces(simd, alpha, cutoff, Some(degree));
        let equal = errors(alpha, cutoff, |r| Form::Polynomial(&pieces).force(simd, r));
        row!(by_degree, degree, largest(&equal), largest(&errors(alpha, cutoff, |r| in_doublings(alpha, degree, r))));
    }
    curves.iter_mut().flat_map(|(_, curve)| curve).for_each(|point| point[0] /= ANGSTROM);

    let steps = whole_step(&case, simd, request.steps.unwrap_or(40))?;
    let tables =
        vec![in_the_engine(&case, simd, atoms.pairs)?, steps, in_one_loop(&atoms, simd, forms), by_form, by_degree];
    Ok(Report { tables, plot: Some(plot::errors_against_distance(&curves, cutoff / ANGSTROM)) })
}

const KERNELS: [EwaldKernel; 2] = [EwaldKernel::Polynomial, EwaldKernel::Table];

/// Those of the report's table 4.2, in Å.
fn margins() -> impl Iterator<Item = f64> {
    (0..=6).map(|k| 0.5 * f64::from(k))
}

fn in_the_engine(case: &Case, simd: Simd, pairs: f64) -> Result<Table, Error> {
    let caption = format!(
        "The engine's kernels on {} atoms: millions of pairs within the cutoff per second and core, and the share of lanes that \
         hold one",
        case.atoms()
    );
    let mut table = Table::new("engine", caption, "margin_angstrom occupancy polynomial table polynomial_over_table");
    for margin in margins() {
        let [polynomial, by_table] = KERNELS.map(|kernel| {
            let case = case
                .with(|nonbonded| (nonbonded.ewald_kernel, nonbonded.list_margin) = (kernel, Some(margin * ANGSTROM)));
            let run = Layout::one_core(simd).run(&case, 5)?;
            let seconds = run
                .by_step(|effort| effort.seconds[Phase::Pairs as usize])
                .concat()
                .into_iter()
                .fold(f64::INFINITY, f64::min);
            Ok::<_, Error>((1e-6 * pairs / seconds, pairs / run.efforts[0][0].lanes as f64))
        });
        let ((polynomial, occupancy), (by_table, _)) = (polynomial?, by_table?);
        row!(table, margin, occupancy, polynomial, by_table, polynomial / by_table);
    }
    Ok(table)
}

fn whole_step(case: &Case, simd: Simd, steps: u64) -> Result<Table, Error> {
    let caption =
        format!("Milliseconds of a whole step on one core, over {steps} steps, with the margins that tsubu chooses");
    let mut table = Table::new("step", caption, "polynomial table speed_up");
    let [polynomial, by_table] = KERNELS
        .map(|kernel| Layout::one_core(simd).run(&case.with(|nonbonded| nonbonded.ewald_kernel = kernel), steps));
    let (polynomial, by_table) = (polynomial?.step_seconds(), by_table?.step_seconds());
    row!(table, 1e3 * polynomial, 1e3 * by_table, by_table / polynomial);
    Ok(table)
}

/// The rational function is not in the engine, so it meets the others in the loop that compares tile shapes.
fn in_one_loop(atoms: &Atoms, simd: Simd, forms: [Form<'_>; 3]) -> Table {
    let caption = "The three forms in one experimental loop, in millions of pairs per second and core. Over all pairs, every lane counts";
    let mut table = Table::new("forms", caption, "margin_angstrom occupancy polynomial rational table");
    let mut tiling = Tiling::new(Shape::FourJ);
    let mut measure = |margin: serde_json::Value, tiling: &mut Tiling, pairs: f64| {
        let rates = forms.map(|form| 1e-6 * pairs / quickest(4, || tiling.compute(atoms, simd, form)));
        row!(table, margin, pairs / tiling.lanes(), rates[0], rates[1], rates[2]);
    };
    tiling.list_all_pairs(atoms, simd);
    let lanes = tiling.lanes();
    measure("all pairs".into(), &mut tiling, lanes);
    for margin in margins() {
        tiling.list(atoms, simd, margin * ANGSTROM);
        measure(margin.into(), &mut tiling, atoms.pairs);
    }
    table
}
