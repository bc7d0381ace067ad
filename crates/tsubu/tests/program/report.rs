//! report.html, as text and in a browser.

use std::process::Command;

use crate::Desk;

const NAME: &str = "</title><img src=x><script>document.body.remove()</script>";

fn desk_with_a_run() -> Desk {
    let stages = format!("[[stage]]\nname = '{NAME}'\n[[stage]]\nname = 'second'\n");
    let desk = Desk::with_liquid(&format!(
        "title = '{NAME}'\noutput = {{ energy_every = 5, rdf = {{}}, msd = {{}} }}\n{stages}"
    ));
    desk.succeeds("run run.toml --out out");
    desk
}

#[test]
fn the_command_draws_what_the_run_did_and_copes_with_half_a_row() {
    let desk = desk_with_a_run();
    let page = desk.read("out/report.html");
    desk.write("out/energies.csv", desk.read("out/energies.csv") + "205,0.8");
    desk.write("out/report.html", "");
    desk.succeeds("report out");
    assert!(desk.read("out/report.html") == page);
    assert!(["<img", "<script", "NaN", "http:", "https:"].iter().all(|text| !page.contains(text)));
    desk.fails("report elsewhere", 2, "run.json");
}

#[test]
fn a_browser_finds_every_figure_and_names_as_text() {
    let on_path =
        |name: &&str| Command::new(name).arg("--version").output().is_ok_and(|output| output.status.success());
    let Some(browser) = ["chromium", "chromium-browser"].into_iter().find(on_path) else {
        return eprintln!("skipped: there is no Chromium on the PATH");
    };
    let (desk, mut command) = (desk_with_a_run(), Command::new(browser));
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--dump-dom"]);
    command.args(["--disable-background-networking", "--disable-component-update"]);
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&desk.path("run.toml").metadata().unwrap()) == 0 {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", desk.path("profile").display())).arg(desk.path("out/report.html"));
    let page = String::from_utf8(command.output().unwrap().stdout).unwrap();

    let as_text = NAME.replace('<', "&lt;").replace('>', "&gt;");
    assert!(page.contains(&format!("<h1>{as_text}</h1>")), "{page}");
    for label in ["Time (τ)", "Temperature (ε/k)", "Pressure (ε/σ³)", "Density (m/σ³)", "g(r)", "⟨Δr²⟩ (σ²)", "rank 0"]
    {
        assert!(page.contains(&format!(">{label}</text>")), "{label}");
    }
    assert_eq!(page.matches("<circle").count(), 256);
}
