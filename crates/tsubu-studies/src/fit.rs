//! Linear least squares.

/// The weights with which the columns of `rows` come closest to `targets`, by modified Gram-Schmidt.
pub fn least_squares(rows: &[Vec<f64>], targets: &[f64]) -> Vec<f64> {
    let (unknowns, dot) = (rows[0].len(), |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
    let column = |k: usize| rows.iter().map(|row| row[k]).collect();
    let mut columns: Vec<Vec<f64>> = (0..unknowns).map(column).chain([targets.to_vec()]).collect();
    // How much of each orthogonal column there is in each later one.
    let mut shares = vec![vec![0.0; unknowns + 1]; unknowns];
    for k in 0..unknowns {
        let pivot = columns[k].clone();
        for later in k + 1..=unknowns {
            shares[k][later] = dot(&pivot, &columns[later]) / dot(&pivot, &pivot);
            columns[later].iter_mut().zip(&pivot).for_each(|(x, along)| *x -= shares[k][later] * along);
        }
    }
    let mut weights = vec![0.0; unknowns];
    for k in (0..unknowns).rev() {
        weights[k] = shares[k][unknowns] - dot(&shares[k][k + 1..unknowns], &weights[k + 1..]);
    }
    weights
}
