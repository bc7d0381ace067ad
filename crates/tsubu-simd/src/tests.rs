//! Every operation of every instruction set, against plain arithmetic on the lanes.

use crate::polynomial::{CubicTables, Piecewise, Span};
use crate::*;

fn assert_lanes<V: Vector>(got: V, ulps: f64, want: impl Fn(usize) -> f64) {
    let epsilon = 0.5f64.powi(V::Real::MANTISSA as i32);
    for (lane, got) in got.lanes().iter().enumerate() {
        let (got, want) = (got.get(), want(lane));
        assert!((got - want).abs() <= ulps * epsilon * want.abs(), "lane {lane} of {}: {got} is not {want}", V::LANES);
    }
}

fn vector<V: Vector>(lane: impl Fn(usize) -> f64) -> V {
    V::from_fn(|k| Real::new(lane(k)))
}

fn arithmetic<V: Vector>() {
    let (a, b) = (|k| 0.25 + 1.375 * k as f64, |k| 5.5 - 0.75 * k as f64);
    let (x, y) = (vector::<V>(a), vector::<V>(b));
    assert_lanes((x + y) * -(x - y), 0.0, |k| b(k) * b(k) - a(k) * a(k));
    assert_lanes(y / x, 1.0, |k| b(k) / a(k));
    assert_lanes(x.mul_add(y, x), 0.0, |k| a(k) * b(k) + a(k));
    assert_lanes(x.neg_mul_add(y, x), 0.0, |k| a(k) - a(k) * b(k));
    assert_lanes(x.mul_sub(y, x), 0.0, |k| a(k) * b(k) - a(k));
    assert_lanes(x.min(y), 0.0, |k| a(k).min(b(k)));
    assert_lanes(x.max(y), 0.0, |k| a(k).max(b(k)));
    assert_lanes(y.round(), 0.0, |k| b(k).round_ties_even());
    assert_lanes(y.floor(), 0.0, |k| b(k).floor());
    assert_lanes(x.sqrt(), 1.0, |k| a(k).sqrt());
    assert_lanes(x.recip(), 3.0, |k| 1.0 / a(k));
    assert_lanes(x.rsqrt(), 3.0, |k| 1.0 / a(k).sqrt());
    assert_lanes(x.rough_rsqrt(), 4096.0, |k| 1.0 / a(k).sqrt());
    assert_lanes(y.exp(), 8.0, |k| b(k).exp());
    assert_eq!(x.sum(), (0..V::LANES).map(a).sum::<f64>());

    assert_lanes(V::select(x.less_than(y), x, y), 0.0, |k| a(k).min(b(k)));
    assert_lanes(x.keep(V::mask_from_bits(0x6d3a)), 0.0, |k| a(k) * f64::from(0x6d3a >> k & 1));
    assert_eq!(V::bits_of(x.less_than(y) & V::mask_from_bits(0xfffd)), 0b101);

    let sum = y.to_raw_integer().raw_sub(x.to_raw_integer()).raw_add(V::new(100.0).to_raw_integer()).raw_shift_right(1);
    for (k, lane) in sum.lanes().iter().enumerate() {
        assert_eq!(lane.raw(), (b(k).round_ties_even() - a(k).round_ties_even() + 100.0) as u64 / 2);
    }
}

fn shuffles<V: Vector>() {
    let real = |n: usize| V::Real::new(n as f64);
    let table: Vec<[V::Real; 4]> = (0..12).map(|row| array_of(|column| real(10 * row + column))).collect();
    let columns = V::look_up(&table, V::from_fn(|lane| Real::from_raw(15 - lane as u64)));
    for column in 0..4 {
        assert_lanes(columns[column], 0.0, |lane| (10 * (15 - lane).min(11) + column) as f64);
    }
    V::scatter(columns, |lane, record| assert_eq!(record, table[(15 - lane).min(11)]));
    assert_lanes(V::repeat_quad(&table[1]), 0.0, |lane| (10 + lane % 4) as f64);
    assert_lanes(V::spread(&table[1]), 0.0, |lane| (10 + lane / 4) as f64);
    assert_eq!(V::repeat_quad(&table[0]).fold_quads(), array_of(|k| real(k * V::QUADS)));
    let mut records: [[V::Real; 4]; MAX_LANES] = array_of(|row| array_of(|column| real(10 * row + column)));
    let [a, b, c, d] = layout::load_records::<V>(&records);
    assert_lanes(c, 0.0, |lane| (10 * lane + 2) as f64);
    layout::store_records([d, c, b, a], &mut records);
    (0..V::LANES).for_each(|row| assert_eq!(records[row], array_of(|column| real(10 * row + 3 - column))));
    let mut square = array_of(|row| vector::<V>(|lane| (100 * row + lane) as f64));
    layout::transpose(&mut square);
    (0..V::LANES).for_each(|row| assert_lanes(square[row], 0.0, |lane| (100 * lane + row) as f64));
    let folded = V::fold_each(array_of(|k| vector(|lane| (100 * k + lane) as f64)));
    assert_lanes(folded, 0.0, |lane| (0..V::QUADS).map(|quad| (100 * (lane / 4) + 4 * quad + lane % 4) as f64).sum());

    let pairs: [[[V::Real; 2]; 4]; 4] = array_of(|j| array_of(|k| array_of(|part| real(100 * part + 10 * j + k))));
    for (part, got) in V::unzip_columns(pairs.each_ref()).into_iter().enumerate() {
        assert_lanes(got, 0.0, |lane| (100 * part + 10 * (lane % 4) + lane / 4) as f64);
    }
    assert_lanes(vector::<V>(|lane| lane as f64).pick_in_quads([3, 0, 6, 0]), 0.0, |lane| {
        (lane / 4 * 4 + [3, 0, 2, 0][lane % 4]) as f64
    });
    let mut list = [0; MAX_LANES];
    V::list_set_bits(0x8206, 40, &mut list);
    assert_eq!(list[..4], [41, 42, 49, 55]);
}

fn polynomials<V: Vector>(simd: Simd, tolerance: f64) {
    let smooth = Piecewise::<V::Real>::fit(simd, |x| (-x).exp(), 6.0, |_| 1.0, tolerance);
    let steep = |function, x: f64| if function == 0 { x.powi(-7) } else { (1.0 - x).exp() };
    let tables = CubicTables::<V::Real>::fit(steep, steep, Span { start: 0.01, end: 6.0 }, &[6.0, 3.0], tolerance);
    assert!(smooth.error() <= tolerance && tables.error() <= tolerance);
    for n in 0..200 {
        let x = vector::<V>(|lane| 0.01 + (0.0371 * f64::from(n) + 0.37 * lane as f64) % 5.99);
        let (gentle, sharp) = (smooth.load::<V>().at(x), tables.at(V::from_fn(|k| tables.handle(k % 2)), x));
        for (lane, x) in x.lanes().iter().map(|x| x.get()).enumerate() {
            assert!((gentle.lanes()[lane].get() - (-x).exp()).abs() < 1.5 * tolerance);
            if lane % 2 == 0 || x < 3.0 {
                assert!((sharp.lanes()[lane].get() / steep(lane % 2, x) - 1.0).abs() < 1.5 * tolerance);
            }
        }
    }
}

struct Everything(Simd);

impl Kernel for Everything {
    type Output = ();
    fn run<I: Isa>(self) {
        arithmetic::<I::F32>();
        arithmetic::<I::F64>();
        shuffles::<I::F32>();
        shuffles::<I::F64>();
        polynomials::<I::F32>(self.0, 1e-5);
        polynomials::<I::F64>(self.0, 1e-10);
    }
}

#[test]
fn every_instruction_set_agrees_with_plain_arithmetic() {
    for simd in Simd::available() {
        simd.run(Everything(simd));
    }
}
