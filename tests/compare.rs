//! `bilinea compare`.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

#[test]
fn configurations_are_run_with_their_settings_and_a_failing_instance_is_survived() {
    let sandbox = Sandbox::with_endless_model();
    sandbox.write("broken.lp", "Minimize\n x +* y\nEnd\n");
    let options = "--node-limit 30 --config short:node_limit=3,seed=2 --jobs 2 --csv out.csv --report out.html";
    let result = sandbox.json(&format!("compare broken.lp endless.lp bundling.mps {options}"));
    let column = |key: &str| Value::from_iter(result["runs"].as_array().unwrap().iter().map(|run| run[key].clone()));
    assert_eq!(column("config"), json!(["default", "short", "default", "short", "default", "short"]));
    assert_eq!([&column("nodes")[2], &column("nodes")[3]], [30, 3]);
    assert_eq!([&column("status")[0], &column("status")[4]], ["failed", "optimal"]);
    assert!(column("error")[0].as_str().unwrap().starts_with("broken.lp:2: "));
    assert!(column("closed")[4].as_f64().unwrap() > 99.0);
    assert_eq!(result["summary"][0]["instances"], 2);
    assert_eq!(sandbox.read("out.csv").lines().count(), 7);
    let html = sandbox.read("out.html");
    assert!(html.contains("<p>short: as default, but node_limit=3 seed=2</p>"));
    assert!(html.contains("broken.lp:2: ") && html.matches("<svg").count() == 6 && !html.contains("NaN"));
    assert_eq!(sandbox.run("compare broken.lp").code, Some(1));
}

#[test]
fn a_resume_file_saves_exactly_the_runs_that_are_unchanged() {
    let sandbox = Sandbox::new();
    let expect = |options: &str, to_do: &str| {
        let stderr = sandbox.succeed(&format!("compare pooling.lp trim_loss.lp --resume runs.jsonl {options}")).stderr;
        assert!(stderr.starts_with(to_do), "{options}: {stderr}");
    };
    expect("--csv first.csv", "2 of 2");
    expect("--csv second.csv", "0 of 2");
    assert_eq!(sandbox.read("first.csv"), sandbox.read("second.csv"));
    expect("--config other:seed=1", "2 of 4");
    expect("--config other:seed=2", "2 of 4");
    sandbox.write("pooling.lp", sandbox.read("pooling.lp").replace("<= 180", "<= 170"));
    expect("", "1 of 2");
    let whole = sandbox.read("runs.jsonl");
    sandbox.write("runs.jsonl", &whole[..whole.len() - 20]);
    expect("", "1 of 2");
    expect("", "0 of 2");
}

#[test]
fn a_foreign_or_newer_resume_file_is_refused_and_kept() {
    let sandbox = Sandbox::new();
    let newer = "{\"format\":\"bilinea-compare-resume\",\"version\":2}\n";
    for (contents, message) in [("my notes", "not a resume file"), (newer, "version is 2")] {
        sandbox.write("runs.jsonl", contents);
        sandbox.refuse("compare pooling.lp --resume runs.jsonl", message);
        assert_eq!(sandbox.read("runs.jsonl"), contents);
    }
}

#[test]
fn another_solvers_results_are_taken_in_from_csv_and_json() {
    let sandbox = Sandbox::new();
    let root = sandbox.json("solve bundling.mps --threads 1")["mccormick_bound"].as_f64().unwrap();
    let halfway = (root + 48.0) / 2.0;
    let header = "\u{feff}Instance,config,status,objective,bound,seconds";
    sandbox.write(
        "a.csv",
        format!("{header}\r\nelsewhere/bundling.mps,a,time_limit,-inf,{halfway},9\r\nx.lp,a,optimal,,,1"),
    );
    let run = json!({"instance": "bundling.mps", "config": "b", "status": "optimal", "bound": 40, "seconds": 1});
    sandbox.write("b.json", json!({"version": 1, "runs": [run]}).to_string());
    let finished = sandbox.succeed("compare bundling.mps --import a.csv --import b.json --json -");
    let imported = &serde_json::from_str::<Value>(&finished.stdout).unwrap()["runs"][1];
    assert!((imported["closed"].as_f64().unwrap() - 50.0).abs() < 1e-3, "{imported}");
    assert!(imported["objective"].is_null() && imported["root_closed"].is_null());
    assert!(finished.stderr.contains("warning: bundling.mps: b claims the bound 40"), "{}", finished.stderr);
}

#[test]
fn bad_configurations_and_imports_are_refused_before_any_run() {
    let sandbox = Sandbox::new();
    sandbox.refuse("compare pooling.lp --config seed=1", "NAME:KEY=VALUE");
    sandbox.refuse("compare pooling.lp --config a:sead=1", "did you mean seed?");
    sandbox.refuse("compare pooling.lp --config default:seed=1", "taken");
    sandbox.refuse("compare absent.lp", "absent.lp");
    let header = "instance,config,status,seconds";
    for (contents, message) in [
        (format!("{header}\npooling.lp,a,optimal,1\npooling.lp,b,optimal,soon\n"), "peer:3: column seconds"),
        (format!("{header},dual\npooling.lp,a,optimal,1,2\n"), "peer:1: no column is called 'dual'"),
        (format!("{header}\npooling.lp,a,optimal,1\npooling.lp,a,optimal,2\n"), "twice"),
        (format!("{header}\nother.lp,a,optimal,1\n"), "no result for any"),
        ("{\"version\": 2}".into(), "version is 2"),
    ] {
        sandbox.write("peer", contents);
        sandbox.refuse("compare pooling.lp --import peer", message);
    }
}

#[test]
#[cfg(unix)]
fn names_stay_text_in_html_and_csv() {
    let sandbox = Sandbox::new();
    sandbox.write("=1+<b>,\"x\".lp", sandbox.read("separable_cover.lp"));
    sandbox.succeed("compare =1+<b>,\"x\".lp --config @<b>:seed=1 --csv out.csv --report out.html");
    assert!(
        sandbox.read("out.csv").contains("\n\"'=1+<b>,\"\"x\"\".lp\",'@<b>,optimal,"),
        "{}",
        sandbox.read("out.csv")
    );
    let html = sandbox.read("out.html");
    assert!(!html.contains("<b>") && html.contains("=1+&#60;b&#62;"));

    let others: Vec<String> = sandbox.read("out.csv").lines().map(|line| line.replace("default", "earlier")).collect();
    sandbox.write("peer.csv", others.join("\n"));
    assert_eq!(sandbox.json("compare =1+<b>,\"x\".lp --import peer.csv")["summary"][2]["config"], "@<b>");
}
