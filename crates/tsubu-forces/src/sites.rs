//! Virtual sites: where they are, and what a force on them does to the atoms that they are built from.
//!
//! Both work on `arms`, the vectors from the first parent to each parent.

use tsubu_model::Vec3;
use tsubu_model::sites::Construction;

/// The site's position relative to its first parent.
#[inline]
pub fn place(construction: &Construction, arms: &[Vec3]) -> Vec3 {
    match *construction {
        Construction::Linear { ref weights } => weighted(weights, arms),
        Construction::AlongBond { distance } => arms[1].unit() * distance,
        Construction::InPlaneAtDistance { a, distance } => (arms[1] + (arms[2] - arms[1]) * a).unit() * distance,
        Construction::InPlaneAtAngle { angle, distance } => {
            let [along, across, _] = frame(arms[1], arms[2] - arms[1]);
            (along * angle.cos() + across * angle.sin()) * distance
        }
        Construction::OutOfPlane { a, b, c } => arms[1] * a + arms[2] * b + arms[1].cross(arms[2]) * c,
        Construction::AlongNormal { a, b, distance } => {
            (arms[2] * a - arms[1]).cross(arms[3] * b - arms[1]).unit() * distance
        }
        Construction::LocalFrame { ref x_weights, ref y_weights, offset } => {
            weighted(&offset, &frame(weighted(x_weights, arms), weighted(y_weights, arms)))
        }
    }
}

/// Sets the force on each parent to what does the same work as `force` on the site.
#[inline]
pub fn spread(construction: &Construction, arms: &[Vec3], force: Vec3, on_parents: &mut [Vec3]) {
    match *construction {
        Construction::Linear { ref weights } => {
            on_parents.iter_mut().zip(weights).for_each(|(part, &w)| *part = force * w)
        }
        Construction::AlongBond { distance } => on_parents[1] = through_unit(arms[1], force * distance),
        Construction::InPlaneAtDistance { a, distance } => {
            let pull = through_unit(arms[1] + (arms[2] - arms[1]) * a, force * distance);
            (on_parents[1], on_parents[2]) = (pull * (1.0 - a), pull * a);
        }
        Construction::InPlaneAtAngle { angle, distance } => {
            let [on_x, on_y] =
                through_frame(arms[1], arms[2] - arms[1], [angle.cos(), angle.sin(), 0.0], force * distance);
            (on_parents[1], on_parents[2]) = (on_x - on_y, on_y);
        }
        Construction::OutOfPlane { a, b, c } => {
            (on_parents[1], on_parents[2]) =
                (force * a + arms[2].cross(force) * c, force * b + force.cross(arms[1]) * c);
        }
        Construction::AlongNormal { a, b, distance } => {
            let (u, v) = (arms[2] * a - arms[1], arms[3] * b - arms[1]);
            let on_normal = through_unit(u.cross(v), force * distance);
            let (on_u, on_v) = (v.cross(on_normal), on_normal.cross(u));
            (on_parents[1], on_parents[2], on_parents[3]) = (-(on_u + on_v), on_u * a, on_v * b);
        }
        Construction::LocalFrame { ref x_weights, ref y_weights, offset } => {
            let [on_x, on_y] = through_frame(weighted(x_weights, arms), weighted(y_weights, arms), offset, force);
            on_parents.iter_mut().enumerate().for_each(|(k, part)| *part = on_x * x_weights[k] + on_y * y_weights[k]);
        }
    }
    on_parents[0] = force - on_parents[1..].iter().copied().sum();
}

fn weighted(weights: &[f64], vectors: &[Vec3]) -> Vec3 {
    vectors.iter().zip(weights).map(|(&vector, &weight)| vector * weight).sum()
}

/// Unit vectors along x, normal to it in the plane of x and y, and normal to that plane.
fn frame(x: Vec3, y: Vec3) -> [Vec3; 3] {
    let (along, normal) = (x.unit(), x.cross(y).unit());
    [along, normal.cross(along), normal]
}

/// The force on a vector, given the force on its unit vector.
fn through_unit(vector: Vec3, force: Vec3) -> Vec3 {
    (force - vector.unit() * vector.unit().dot(force)) / vector.norm()
}

/// The forces on x and y, given the force on the point at `offset` in their frame.
fn through_frame(x: Vec3, y: Vec3, offset: [f64; 3], force: Vec3) -> [Vec3; 2] {
    let [along, _, normal] = frame(x, y);
    let on_along = force * offset[0] + force.cross(normal) * offset[1];
    let on_cross = through_unit(x.cross(y), force * offset[2] + along.cross(force) * offset[1]);
    [through_unit(x, on_along) + y.cross(on_cross), on_cross.cross(x)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spread_forces_do_the_same_work_as_the_force_on_the_site() {
        let atoms = [[0.1, 0.2, 0.0], [0.25, 0.21, 0.03], [0.07, 0.33, -0.02], [0.12, 0.15, 0.14]].map(Vec3);
        let (x_weights, y_weights) = (vec![-1.0, 0.4, 0.6], vec![0.0, -1.0, 1.0]);
        for (construction, parents) in [
            (Construction::Linear { weights: vec![0.1, 0.2, 0.3, 0.4] }, 4),
            (Construction::AlongBond { distance: -0.16 }, 2),
            (Construction::InPlaneAtDistance { a: 0.4, distance: 0.1 }, 3),
            (Construction::InPlaneAtAngle { angle: 2.0, distance: 0.1 }, 3),
            (Construction::OutOfPlane { a: -0.3, b: -0.4, c: 6.4 }, 3),
            (Construction::AlongNormal { a: 0.9, b: 1.1, distance: 0.1 }, 4),
            (Construction::LocalFrame { x_weights, y_weights, offset: [0.03, -0.05, 0.07] }, 3),
        ] {
            let force = Vec3::new(3.0, -2.0, 5.0);
            let arms = |atoms: [Vec3; 4]| atoms[..parents].iter().map(|&atom| atom - atoms[0]).collect::<Vec<_>>();
            let mut on_parents = vec![Vec3::ZERO; parents];
            spread(&construction, &arms(atoms), force, &mut on_parents);
            for (parent, axis) in (0..3 * parents).map(|k| (k / 3, k % 3)) {
                let work = |step: f64| {
                    let mut moved = atoms;
                    moved[parent][axis] += step;
                    force.dot(moved[0] + place(&construction, &arms(moved)))
                };
                assert!(
                    ((work(1e-6) - work(-1e-6)) / 2e-6 - on_parents[parent][axis]).abs() < 1e-7,
                    "{construction:?}"
                );
            }
        }
    }
}
