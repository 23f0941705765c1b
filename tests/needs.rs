//! A technique that is switched on gets the settings that it needs, or a warning names the one in its way.

use bilinea::Settings;

use crate::sandbox::Sandbox;

const COVERS: &str = "cuts.separable.covers.enabled=true";
const RELEASED: &str = include_str!("released/settings.toml");

fn with_models() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate separable --rows 20 --pairs 60 --density 0.1 --signs non-negative -o pairs.lp");
    sandbox.succeed("generate form --left 7 --right 7 --density 1 --rank 0 -o form.lp");
    sandbox.succeed("generate integer-box --variables 12 --density 1 -o box.lp");
    let products = (0..12).flat_map(|i| (0..i).map(move |j| format!("{:+} x{i} * x{j} ", (7 * i + 3 * j) % 9 - 4)));
    let names: String = (0..12).map(|i| format!(" x{i}")).collect();
    sandbox.write("binary.lp", format!("Minimize\n [ {}] / 2\nBinary\n{names}\nEnd\n", String::from_iter(products)));
    sandbox
}

fn changes(settings: &Settings) -> Vec<String> {
    let changed = settings.list().into_iter().zip(Settings::new().list()).filter(|(ours, default)| ours != default);
    changed.map(|(setting, _)| format!("{}={}", setting.key(), setting.value())).collect()
}

#[test]
fn one_switch_is_enough_for_a_technique_to_run() {
    let sandbox = with_models();
    for (model, switch, technique, count) in [
        ("pairs.lp", COVERS, "cuts.lifted_bilinear_covers", "used"),
        ("pairs.lp", "cuts.separable.root_sums=true", "cuts.root_sums", "found"),
        ("pairs.lp", "cuts.separable.cones=true", "cuts.lifted_bilinear_covers", "used"),
        ("form.lp", "cuts.forms.disjunctive.kind=secant", "cuts.disjunctive", "calls"),
        ("form.lp", "cuts.projections=true", "cuts.projections", "calls"),
        ("box.lp", "lifting.expansion=covers", "cuts.expansion_covers", "calls"),
        ("binary.lp", "milp_solver=highs", "highs", "calls"),
    ] {
        let limits = "--threads 1 --node-limit 1 --set cuts.root_rounds=2";
        let techniques = &sandbox.json(&format!("solve {model} {limits} --set {switch}"))["statistics"]["techniques"];
        assert!(techniques[technique][count].as_u64() > Some(0), "{switch}: {techniques}");
    }
}

#[test]
fn discretisation_gets_its_turn_on_a_dense_form() {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate form -o form.lp");
    let bare = "--threads 1 --set work_limit=1000000 --set cuts.enabled=false --set obbt.enabled=false";
    let wish = "--set heuristics.effort=1 --set heuristics.discretisation=true";
    let techniques = &sandbox.json(&format!("solve form.lp {bare} {wish}"))["statistics"]["techniques"];
    assert!(techniques["heuristics.discretisation"]["calls"].as_u64() > Some(0), "{techniques}");
}

#[test]
fn what_is_stated_stays_in_any_order_and_what_was_supplied_is_taken_back() {
    let mut settings = Settings::new();
    settings.set("cuts.separable.covers.enabled", "on").unwrap();
    assert_eq!(changes(&settings), ["lifting.reduce_pairs=false", "qp.usage=never", COVERS]);
    settings.set("qp.usage", "auto").unwrap();
    assert_eq!(changes(&settings), ["lifting.reduce_pairs=false", COVERS]);
    settings.set("cuts.separable.covers.enabled", false).unwrap();
    assert_eq!(settings, Settings::new());
    settings.set("cuts.separable.root_sums", true).unwrap();
    assert_eq!(changes(&settings), ["lifting.reduce_pairs=false", "cuts.separable.root_sums=true"]);
}

#[test]
fn a_warning_names_the_setting_in_the_way() {
    let sandbox = Sandbox::new();
    for (obstacle, wish) in [
        ("lifting.reduce_pairs=true", COVERS),
        ("cuts.enabled=false", "lifting.expansion=covers"),
        ("cuts.enabled=false", "cuts.integer.gomory=true"),
        ("qp.usage=always", "cuts.forms.disjunctive.kind=mixed"),
        ("qp.usage=auto", "lifting.expansion=binary"),
        ("heuristics.subproblems=false", "heuristics.discretisation=true"),
        ("obbt.enabled=false", "cuts.projections=true"),
        ("work_limit=1000", "milp_solver=highs"),
        ("deterministic=true", "scouts=true"),
        ("cuts.forms.disjunctive.kind=off", "cuts.forms.disjunctive.lp_bounds=true"),
        ("cuts.separable.covers.enabled=false", "cuts.separable.covers.threshold=0.1"),
    ] {
        let log = sandbox.succeed(&format!("solve pooling.lp -q --node-limit 1 --set {obstacle} --set {wish}")).stderr;
        assert!(log.starts_with(&format!("warning: {obstacle} ")) && log.ends_with(&format!(" {wish}\n")), "{log}");
        assert_eq!(log.lines().count(), 1, "{log}");
    }
}

#[test]
fn a_file_with_every_key_keeps_its_meaning() {
    let sandbox = Sandbox::new();
    sandbox.write("all.toml", RELEASED);
    assert_eq!(sandbox.succeed("solve pooling.lp -q --settings all.toml --set cuts.enabled=false").stderr, "");
    sandbox.write("all.toml", RELEASED.replace("covers.enabled = false", "covers.enabled = true"));
    let log = sandbox.succeed("solve pooling.lp --settings all.toml").stderr;
    assert!(!log.contains("reduce_pairs=false") && !log.contains("qp.usage=never"), "{log}");
    assert!(log.contains("warning: lifting.reduce_pairs=true") && log.contains("warning: qp.usage=auto"), "{log}");
}

#[test]
fn each_configuration_of_a_comparison_has_its_own_needs() {
    let sandbox = with_models();
    let configs = format!("--config given:{COVERS} --config denied:{COVERS},lifting.reduce_pairs=true");
    let command = format!("compare pairs.lp -q --node-limit 1 --set cuts.separable.hulls=false {configs} --json out");
    let log = sandbox.succeed(&command).stderr;
    assert!(log.starts_with("warning: configuration denied: lifting.reduce_pairs=true"), "{log}");
    let results: serde_json::Value = serde_json::from_str(&sandbox.read("out")).unwrap();
    let cuts = |name: &str| {
        results["runs"].as_array().unwrap().iter().find(|run| run["config"] == name).unwrap()["cuts"].as_u64().unwrap()
    };
    assert!(cuts("given") > cuts("default") && cuts("denied") == cuts("default"), "{results}");
}
