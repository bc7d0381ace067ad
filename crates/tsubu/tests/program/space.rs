//! The outputs of the cosgene prototype.

use crate::Desk;

/// 125 atoms on a skewed lattice, some of them outside the wall.
fn droplet() -> String {
    let atom = |k: u32| {
        let [i, j, l] = [k % 5, k / 5 % 5, k / 25].map(f64::from);
        let [x, y, z] = [76.0 + 4.5 * i + 0.3 * j, 41.2 + 4.4 * j + 0.2 * l, 41.1 + 4.3 * l + 0.1 * i];
        format!("ATOM {0:6}  Ar  ASP- {0:4}    {x:8.3}{y:8.3}{z:8.3} 39.95  0.00\n", k + 1)
    };
    let header = String::from("-25 -25 -25\n125 125 125\n4 4 4\n12.0\n300\n125\n");
    header + &(0..125).map(atom).collect::<String>()
}

fn counters(text: &str, name: &str) -> Vec<i64> {
    text.lines().filter_map(|line| line.strip_prefix(&format!("#3 {name} = "))?.parse().ok()).collect()
}

#[test]
fn the_atoms_of_each_cell_balance_also_over_a_resume() {
    let desk = Desk::new();
    desk.write("space.in", droplet());
    let log = desk.succeeds("run space.in --out whole");
    assert!(log.contains("CELL BOUND = 37.5000000 37.5000000 37.5000000"));

    let text = desk.read("whole/fort.10");
    assert!(text.starts_with("ATOM      1  N  DUM      22      76.000  41.200  41.100 STEP0\n"));
    assert_eq!(text, desk.read("whole/space.out"));
    let [present, entered, left] = ["EXIST ATOM", "IN COUNT", "OUT COUNT"].map(|name| counters(&text, name));
    assert!(present.len() == 64 && entered.iter().sum::<i64>() > 0);
    for cell in 0..64 {
        let lines = |tag: &'static str| {
            text.lines().filter(move |line| line.ends_with(tag) && line[19..27].trim() == cell.to_string())
        };
        assert_eq!(present[cell], lines("FINAL").count() as i64);
        assert_eq!(present[cell], lines("STEP0").count() as i64 + entered[cell] - left[cell]);
    }

    desk.succeeds("run space.in --out parts --steps 100");
    assert!(desk.succeeds("run space.in --out parts --resume").contains("MD LOOP NUMBER : 300"));
    desk.assert_same_results("whole", "parts");
}
