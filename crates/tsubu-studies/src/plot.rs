//! Errors against distance, as an SVG picture.

const COLOURS: [&str; 4] = ["#0072b2", "#d55e00", "#009e73", "#7a4fa3"];
/// The powers of ten at the top and the bottom.
const DECADES: [i32; 2] = [-3, -8];
/// The left, top, width and height of the frame.
const FRAME: [f64; 4] = [70.0, 50.0, 620.0, 300.0];

/// Distances are in Å, up to `end`. The names must need no escaping.
pub fn errors_against_distance(curves: &[(String, Vec<[f64; 2]>)], end: f64) -> String {
    let ([left, top, width, height], [highest, lowest]) = (FRAME, DECADES.map(f64::from));
    let x = |r: f64| left + width * r / end;
    let y = |error: f64| top + height * (highest - error.log10().clamp(lowest, highest)) / (highest - lowest);
    let text =
        |x: f64, y: f64, style: &str, text: &str| format!(r#"<text x="{x:.0}" y="{y:.0}" {style}>{text}</text>"#);
    let centred = r#"text-anchor="middle""#;
    let mut lines = vec![
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 400" font-family="sans-serif" font-size="13">"#
            .into(),
        r#"<rect width="720" height="400" fill="white"/>"#.into(),
        text(left + 0.5 * width, 390.0, centred, "distance (Å)"),
        text(-200.0, 18.0, &format!(r#"{centred} transform="rotate(-90)""#), "error over the bare Coulomb force"),
    ];
    for decade in DECADES[1]..=DECADES[0] {
        let level = y(10f64.powi(decade));
        lines.push(format!(r##"<path d="M{left} {level:.0}h{width}" stroke="#ddd"/>"##));
        lines.push(text(left - 8.0, level + 4.0, r#"text-anchor="end""#, &format!("1e{decade}")));
    }
    for tick in (0..=end as usize).step_by(1 + end as usize / 16) {
        lines.push(text(x(tick as f64), top + height + 18.0, centred, &tick.to_string()));
    }
    for (k, ((name, curve), colour)) in curves.iter().zip(COLOURS).enumerate() {
        let points: Vec<String> = curve.iter().map(|&[r, error]| format!("{:.0},{:.0}", x(r), y(error))).collect();
        lines.push(format!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#,
            points.join(" ")
        ));
        lines.push(text(
            left + 0.5 * width * (k % 2) as f64,
            18.0 + 18.0 * (k / 2) as f64,
            &format!(r#"fill="{colour}""#),
            name,
        ));
    }
    lines.join("\n") + "\n</svg>\n"
}
