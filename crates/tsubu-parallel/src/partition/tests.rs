use tsubu_model::{Bounds, Mat3};

use super::*;
use crate::comm::run_in_process;
use crate::share;

fn scattered(count: usize, size: Vec3) -> Vec<Vec3> {
    let mut state = count as u64;
    let mut uniform = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    (0..count).map(|_| Vec3::from_fn(|k| size[k] * uniform())).collect()
}

fn lattice([nx, ny, nz]: [usize; 3]) -> Vec<Vec3> {
    (0..nx * ny * nz).map(|n| Vec3([n % nx, n / nx % ny, n / nx / ny].map(|i| i as f64))).collect()
}

/// Open, rectangular, a dodecahedron, a film, and a skewed cell in no special orientation.
fn cells() -> [Cell; 5] {
    let skewed = Mat3([Vec3::new(4.0, 0.5, -0.7), Vec3::new(1.0, 4.2, 0.3), Vec3::new(-0.6, 1.1, 3.9)]);
    [
        Cell::OPEN,
        Cell::rectangular(Vec3::splat(4.0)),
        Cell::from_lengths_and_angles(Vec3::splat(4.0), Vec3::new(60.0, 60.0, 90.0).map(f64::to_radians)),
        Cell::new(skewed, [true, false, true]),
        Cell::triclinic(skewed),
    ]
}

fn items_at(cell: &Cell, positions: &[Vec3]) -> Vec<Item> {
    let item = |(n, &at)| Item { id: (1u64 << 40) + n, position: cell.wrapped(at), atoms: 1.0, work: 0.0 };
    (0..).zip(positions).map(item).collect()
}

fn own<'a>(comm: &Comm, items: &'a [Item]) -> &'a [Item] {
    &items[share(items.len(), comm.ranks(), comm.rank())]
}

fn members(owners: &[u32], part: usize) -> impl Iterator<Item = usize> + Clone {
    (0..owners.len()).filter(move |&atom| owners[atom] as usize == part)
}

fn distances(cell: &Cell, positions: &[Vec3]) -> Vec<Vec<f64>> {
    positions.iter().map(|&a| positions.iter().map(|&b| cell.minimum_image(a - b).norm()).collect()).collect()
}

#[test]
fn names_parse_and_a_wrong_one_lists_them() {
    assert!(Method::ALL.iter().all(|method| method.name().parse() == Ok(*method)));
    assert!("metis".parse::<Method>().unwrap_err().contains("auto, atom, space, file"));
    assert!(check(Method::Cld, 1 << 20).unwrap_err().contains("use `auto`"));
    assert_eq!(check(Method::Auto, 1 << 40), Ok(()));
}

#[test]
fn the_score_is_that_of_all_pairs() {
    let mut positions = scattered(200, Vec3::splat(6.0));
    positions.push(Vec3::new(40.0, -50.0, 30.0));
    let owners: Vec<u32> = positions.iter().map(|at| (at[0].abs() * 1.5) as u32 % 9).collect();
    for cell in cells() {
        let distances = distances(&cell, &positions);
        let near = |i: usize, j: usize| i != j && distances[i][j] < 1.1;
        let found = score(&cell, &positions, 1.1, &owners, 10);
        for (part, found) in found.parts.iter().enumerate() {
            let own = members(&owners, part);
            let halo = (0..201).filter(|&j| owners[j] as usize != part && own.clone().any(|i| near(i, j)));
            let expected = PartScore {
                atoms: own.clone().count(),
                work: 0.5 * own.clone().map(|i| (0..201).filter(|&j| near(i, j)).count()).sum::<usize>() as f64,
                halo: halo.clone().count(),
                neighbours: halo.map(|j| owners[j]).collect::<std::collections::BTreeSet<_>>().len(),
            };
            assert_eq!(*found, expected);
        }
    }
}

#[test]
fn a_cutoff_longer_than_the_cell_counts_every_image() {
    // A simple cubic lattice has 6, 12, 8 and 6 neighbours out to twice its spacing.
    let found = score(&Cell::rectangular(Vec3::splat(1.0)), &[Vec3::ZERO], 2.1, &[0], 2);
    assert_eq!((found.parts[0].work, found.work_imbalance, found.halo_max), (16.0, 2.0, 0));
}

#[test]
fn every_method_takes_awkward_systems() {
    let mut far_flung = scattered(40, Vec3::splat(3.0));
    far_flung.push(Vec3::splat(1e8));
    let systems = [vec![], scattered(3, Vec3::splat(9.0)), vec![Vec3::splat(1.0); 20], lattice([30, 1, 1]), far_flung];
    for (method, cell) in Method::ALL.into_iter().flat_map(|method| cells().map(|cell| (method, cell))) {
        for (positions, parts) in systems.iter().flat_map(|system| [1, 7].map(|parts| (system, parts))) {
            let owners = assign(method, parts, &cell, positions, 1.0);
            let found = score(&cell, positions, 1.0, &owners, parts);
            assert_eq!(found.parts.iter().map(|part| part.atoms).sum::<usize>(), positions.len(), "{method}");
        }
    }
}

#[test]
fn methods_balance_what_they_promise() {
    use Method::*;
    let positions: Vec<Vec3> = scattered(2100, Vec3::splat(2.0)).iter().map(|at| at.map(|x| x * x)).collect();
    for cell in cells() {
        let scored = |method| score(&cell, &positions, 0.6, &assign(method, 7, &cell, &positions, 0.6), 7);
        for method in [Atom, File, Cell, Mind, Mindp, Cube] {
            assert!(scored(method).parts.iter().all(|part| part.atoms == 300), "{method}");
        }
        for method in [Auto, Filee, Celle] {
            assert!(scored(method).work_imbalance < 1.02, "{method}");
        }
        assert!(assign(Filee, 7, &cell, &positions, 0.6).is_sorted());
    }
}

#[test]
fn space_cube_and_auto_cut_a_lattice_into_cubes() {
    for (method, n) in [(Method::Space, 3), (Method::Cube, 2), (Method::Auto, 4)] {
        let positions: Vec<Vec3> = lattice([12; 3]).iter().map(|&at| at + Vec3::splat(0.5)).collect();
        let owners = assign(method, n * n * n, &Cell::rectangular(Vec3::splat(12.0)), &positions, 0.5);
        for part in 0..n * n * n {
            let size = Bounds::around(members(&owners, part).map(|atom| positions[atom])).size();
            assert_eq!(size, Vec3::splat((12 / n - 1) as f64), "{method}");
        }
    }
}

#[test]
fn auto_cuts_a_liquid_into_parallel_columns() {
    let cell = Cell::rectangular(Vec3::splat(12.0));
    for atoms in 8000..8004 {
        let positions = scattered(atoms, Vec3::splat(12.0));
        let found = score(&cell, &positions, 0.9, &assign_evenly(16, &cell, &positions, 0.9), 16);
        assert!(found.parts.iter().all(|part| part.neighbours == 8), "{:?}", found.parts);
    }
}

#[test]
fn auto_cuts_across_a_rod_whatever_flies_off() {
    let mut positions = scattered(2000, Vec3::new(2.0, 30.0, 2.0));
    positions.push(Vec3::new(1e6, 0.0, 0.0));
    let found = score(&Cell::OPEN, &positions, 1.0, &assign(Method::Auto, 5, &Cell::OPEN, &positions, 1.0), 5);
    assert_eq!(found.parts.iter().map(|part| part.neighbours).collect::<Vec<_>>(), [1, 2, 2, 2, 1]);
}

#[test]
fn the_path_through_cells_never_jumps() {
    let cell = Cell::rectangular(Vec3::new(4.0, 3.0, 5.0));
    let positions: Vec<Vec3> = lattice([4, 3, 5]).iter().map(|&at| at + Vec3::splat(0.5)).collect();
    let owners = assign(Method::Cell, 60, &cell, &positions, 0.99);
    let path: Vec<Vec3> = (0..60).flat_map(|part| members(&owners, part)).map(|atom| positions[atom]).collect();
    assert_eq!(path[1] - path[0], Vec3::new(1.0, 0.0, 0.0));
    assert!(path.windows(2).all(|step| (step[1] - step[0]).norm() == 1.0));
}

#[test]
fn chains_go_to_the_nearest_atom_left_in_the_slab() {
    let positions = scattered(100, Vec3::splat(4.0));
    for (cell, slabs) in cells().into_iter().map(|cell| (cell, 1)).chain([(cells()[1], 10)]) {
        let owners = assign(if slabs == 1 { Method::Mind } else { Method::Mindp }, 100, &cell, &positions, 1.0);
        let chain: Vec<usize> = (0..100).flat_map(|part| members(&owners, part)).collect();
        let distances = distances(&cell, &positions);
        for k in 1..100 {
            let key =
                |atom: usize| ((positions[atom][2] / 4.0 * f64::from(slabs)) as u32, distances[chain[k - 1]][atom]);
            assert!(chain[k..].iter().all(|&later| key(chain[k]) <= key(later)));
        }
    }
}

/// Joins the closest of all pairs of clusters, over and over. `gap` gets the sum of `table` and the number of pairs.
fn plainly_clustered(mut table: Vec<Vec<f64>>, parts: usize, capped: bool, gap: fn(f64, f64) -> f64) -> Vec<u32> {
    let atoms = table.len();
    let (mut sizes, mut homes) = (vec![1; atoms], (0..atoms).collect::<Vec<_>>());
    for _ in parts..atoms {
        let open: Vec<usize> = (0..atoms).filter(|&a| sizes[a] > 0 && !(capped && sizes[a] * parts > atoms)).collect();
        let pairs = open.iter().flat_map(|&a| open.iter().filter(move |&&b| a < b).map(move |&b| (a, b)));
        let gaps = pairs.map(|(a, b)| (gap(table[a][b], (sizes[a] * sizes[b]) as f64), a, b));
        let (_, a, b) = gaps.min_by(|x, y| x.0.total_cmp(&y.0)).unwrap();
        for other in 0..atoms {
            table[a][other] += table[b][other];
            table[other][a] = table[a][other];
        }
        sizes[a] += std::mem::take(&mut sizes[b]);
        homes.iter_mut().filter(|home| **home == b).for_each(|home| *home = a);
    }
    homes.iter().map(|&home| sizes[..home].iter().filter(|&&size| size > 0).count() as u32).collect()
}

#[test]
fn distance_clusters_are_those_of_the_full_matrix() {
    let positions = scattered(330, Vec3::splat(4.0));
    for cell in cells() {
        let distances = distances(&cell, &positions);
        for (method, parts) in [(Method::Cld, 2), (Method::Cldno, 7)] {
            let expected =
                plainly_clustered(distances.clone(), parts, method == Method::Cldno, |sum, pairs| sum / pairs);
            assert_eq!(assign(method, parts, &cell, &positions, 1.0), expected, "{method}");
        }
    }
}

#[test]
fn force_clusters_are_those_of_the_full_matrix() {
    // Single atoms all tie at one force. Groups of unequal size do not.
    let mut items = items_at(&Cell::OPEN, &scattered(150, Vec3::splat(4.0)));
    for (item, random) in items.iter_mut().zip(scattered(151, Vec3::splat(3000.0))) {
        item.atoms = random[0].ceil();
    }
    let forces = |a: &Item, b: &Item| f64::from((a.position - b.position).norm() < 1.2) * a.atoms * b.atoms;
    let table = items.iter().map(|a| items.iter().map(|b| forces(a, b)).collect()).collect();
    let expected = plainly_clustered(table, 20, false, |sum, _| -sum);
    assert_eq!(clustering::by_forces(20, &Cell::OPEN, &items, 1.2, false), expected);

    // One cluster at a time takes in single atoms, until it has one more than its share.
    let positions = scattered(400, Vec3::splat(2.0));
    let found = score(&Cell::OPEN, &positions, 2.0, &assign(Method::Clfno, 4, &Cell::OPEN, &positions, 2.0), 4);
    let mut sizes: Vec<usize> = found.parts.iter().map(|part| part.atoms).collect();
    sizes.sort();
    assert_eq!(sizes, [97, 101, 101, 101]);
}

#[test]
fn ranks_find_the_owners_that_one_process_does() {
    // These have levels with too many regions for a global sum.
    let deep = [(Method::Auto, 27), (Method::Cube, 23)];
    for (cell, positions) in [(cells()[1], lattice([4; 3])), (cells()[2], scattered(300, Vec3::splat(4.0)))] {
        for (method, ranks) in Method::ALL.map(|method| (method, 5)).into_iter().chain(deep) {
            let mut items = items_at(&cell, &positions);
            if method == Method::Auto {
                neighbours::count_work(&cell, &mut items, 1.1);
            }
            let found = run_in_process(ranks, |comm| {
                // The last rank starts empty.
                let own = items.chunks(items.len().div_ceil(ranks - 1)).nth(comm.rank()).unwrap_or_default();
                let mut partitioner = Partitioner::new(method, 1.1, None);
                let owners = partitioner.owners(&comm, &cell, own).unwrap();
                let follows_atoms = matches!(method, Method::Auto | Method::Space);
                assert_eq!(partitioner.owners(&comm, &cell, own), follows_atoms.then(|| owners.clone()));
                owners
            });
            assert_eq!(found.concat(), assign(method, ranks, &cell, &positions, 1.1), "{method}");
        }
    }
}

#[test]
fn auto_splits_the_planes_of_a_lattice() {
    let (cell, positions) = (Cell::rectangular(Vec3::splat(10.0)), lattice([10; 3]));
    let found = score(&cell, &positions, 1.1, &assign(Method::Auto, 37, &cell, &positions, 1.1), 37);
    assert!(found.parts.iter().all(|part| (27..=28).contains(&part.atoms)));
}

#[test]
fn kept_cuts_follow_the_cell_for_three_global_operations() {
    let (cell, strain) = (cells()[2], Mat3::diagonal(Vec3::new(1.3, 0.9, 1.1)));
    let items = items_at(&cell, &scattered(500, Vec3::splat(4.0)));
    let strained: Vec<Item> = items.iter().map(|item| Item { position: item.position * strain, ..*item }).collect();
    run_in_process(5, |comm| {
        let mut partitioner = Partitioner::new(Method::Auto, 1.0, None);
        let owners = partitioner.owners(&comm, &cell, own(&comm, &items));
        let before = comm.traffic().collectives;
        assert_eq!(partitioner.owners(&comm, &cell.deformed(strain), own(&comm, &strained)), owners);
        assert_eq!(comm.traffic().collectives, before + 3);
    });
}

/// A liquid slab in its vapour, at moments on its way through the periodic boundary.
fn drifting_slab(cell: &Cell) -> Vec<Vec<Item>> {
    let (slab, vapour) = (scattered(1500, Vec3::new(2.0, 4.0, 4.0)), scattered(500, Vec3::new(12.0, 4.0, 4.0)));
    let moment = |step: u32| {
        let slab = slab.iter().map(|&at| at + Vec3::new(7.0 + 0.2 * f64::from(step / 2 * 2), 0.0, 0.0));
        let mut items = items_at(cell, &slab.chain(vapour.iter().copied()).collect::<Vec<_>>());
        neighbours::count_work(cell, &mut items, 0.7);
        items
    };
    (0..32).map(moment).collect()
}

#[test]
fn auto_stays_balanced_under_a_drifting_slab() {
    let cell = Cell::rectangular(Vec3::new(12.0, 4.0, 4.0));
    let moments = drifting_slab(&cell);
    for ranks in [4, 7] {
        let found = run_in_process(ranks, |comm| {
            let mut partitioner = Partitioner::new(Method::Auto, 0.7, None);
            moments.iter().map(|items| partitioner.owners(&comm, &cell, own(&comm, items)).unwrap()).collect::<Vec<_>>()
        });
        for (step, items) in moments.iter().enumerate() {
            let owners: Vec<u32> = found.iter().flat_map(|rank| rank[step].clone()).collect();
            let positions: Vec<Vec3> = items.iter().map(|item| item.position).collect();
            assert!(score(&cell, &positions, 0.7, &owners, ranks).work_imbalance < 1.04);
        }
    }
}

#[test]
fn a_restored_partitioner_makes_the_same_choices() {
    let moments = drifting_slab(&Cell::OPEN);
    for method in [Method::Auto, Method::Space, Method::Celle] {
        run_in_process(3, |comm| {
            let [mut running, mut resumed] = [(); 2].map(|_| Partitioner::new(method, 0.7, None));
            for items in moments[..8].iter().map(|items| own(&comm, items)) {
                resumed.restore(&running.state());
                assert_eq!(resumed.owners(&comm, &Cell::OPEN, items), running.owners(&comm, &Cell::OPEN, items));
                assert_eq!(resumed.state(), running.state());
            }
            resumed.restore(&running.state());
            let on_two = resumed.divide(&Comm::alone(), 2, &Cell::OPEN, &moments[0]).unwrap();
            assert_eq!(on_two.iter().max(), Some(&1));
        });
    }
}

#[test]
fn a_given_grid_is_dealt_round_robin() {
    let grid =
        CellGrid { bounds: Bounds { low: Vec3::splat(-0.5), high: Vec3::new(1.5, 2.5, 3.5) }, divisions: [2, 3, 4] };
    assert_eq!(cell_of(&grid, Vec3::new(-9.0, 1.0, 99.0)), 2 * (1 + 3 * 3));
    let items = items_at(&Cell::OPEN, &lattice([2, 3, 4]));
    let found =
        run_in_process(5, |comm| Partitioner::new(Method::Auto, 1.0, Some(grid)).owners(&comm, &Cell::OPEN, &items));
    assert_eq!(found[0], Some((0..24).map(|id| id % 5).collect()));
}
