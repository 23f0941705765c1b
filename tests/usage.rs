//! Settings, bad input and bad usage.

use crate::sandbox::Sandbox;

#[test]
fn bad_models_are_refused_with_file_and_line() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.lp", "Minimize\n x\nSubject To\n c: [ x * y * z ] >= 1\nEnd\n");
    sandbox.refuse("solve bad.lp --json -", "bad.lp:4: ");
    sandbox.refuse("solve absent.lp", "absent.lp");
    sandbox.refuse("solve -", "--format");
    sandbox.refuse("solve", "<FILE>");
    sandbox.write("other.sol", "sour 1\nstranger 2\n");
    sandbox.refuse("solve pooling.lp --start other.sol", "other.sol:2: ");
}

#[test]
fn bad_settings_are_refused_with_a_hint() {
    let sandbox = Sandbox::new();
    sandbox.refuse("solve pooling.lp --set time_limt=3", "did you mean time_limit?");
    sandbox.refuse("solve pooling.lp --set gap", "KEY=VALUE");
    sandbox.refuse("solve pooling.lp --time-limit -1", "time_limit");
    sandbox.refuse("solve pooling.lp --gap nan", "expected a number");
    sandbox.refuse("settings treads", "did you mean threads?");
    for (contents, message) in [
        ("gap = 0.1\n\nsead = 3\n", "my.toml:3: no setting is called 'sead'; did you mean seed?"),
        ("gap = 0.1\nseed = \n", "my.toml:2: "),
        ("threads = 1.5\n", "my.toml:1: setting threads"),
        ("[group]\nkey = [1]\n", "my.toml:2: setting group.key"),
    ] {
        sandbox.write("my.toml", contents);
        sandbox.refuse("solve pooling.lp --settings my.toml", message);
    }
}

#[test]
fn named_options_override_set_which_overrides_the_file() {
    let sandbox = Sandbox::new();
    let text = "\u{feff}node_limit = 1_000\r\ngap\u{a0}= 0.5\r\nseed = 1\r\ntime_limit = inf";
    sandbox.write("my.toml", Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
    let stderr = sandbox.run("solve pooling.lp --seed 3 --set seed=2 --set gap=0.25 --settings my.toml").stderr;
    assert!(stderr.contains("settings: node_limit=1000 gap=0.25 seed=3\n"), "{stderr}");
}

#[test]
fn every_setting_is_listed_with_a_meaning_and_accepts_its_default() {
    let listing = Sandbox::new().succeed("settings").stdout;
    let mut settings = bilinea::Settings::new();
    assert_eq!(listing.lines().count(), 1 + settings.list().len());
    for line in listing.lines().skip(1) {
        let [key, default, _, ..] = Vec::from_iter(line.split_whitespace())[..] else { panic!("no meaning: {line}") };
        settings.set(key, default).unwrap();
    }
    assert_eq!(settings, bilinea::Settings::new());
}

#[test]
fn output_paths_are_checked_before_the_solve() {
    let sandbox = Sandbox::with_endless_model();
    let model = sandbox.read("endless.lp");
    for (outputs, message) in [
        ("--json absent/out.json", "cannot write absent/out.json"),
        ("--solution .", "directory"),
        ("--solution ./endless.lp", "it is an input"),
        ("--solution out --json ./out", "another output"),
        ("--solution - --json -", "another output"),
        ("--report absent/out.html", "cannot write absent/out.html"),
        ("--solution - --save-incumbents", "needs a regular file"),
        ("--save-incumbents", "--solution"),
    ] {
        sandbox.refuse(&format!("solve endless.lp --time-limit 5 {outputs}"), message);
    }
    assert_eq!(sandbox.read("endless.lp"), model);
    assert!(!sandbox.path("out").exists());
}
