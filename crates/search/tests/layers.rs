//! The direction of dependencies: between the modules of this crate, and between the crates of the workspace.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The crates that each may use directly. Tests may use more.
const MAY_USE: [(&str, &[&str]); 10] = [
    ("model", &[]),
    ("dense", &["model"]),
    ("convex", &["model", "dense"]),
    ("formats", &["model"]),
    ("form", &["model"]),
    ("nodes", &["model"]),
    ("domain", &["model", "form"]),
    ("presolve", &["model", "form", "domain", "dense", "convex"]),
    ("relaxation", &["model", "form", "domain", "dense", "convex"]),
    ("heuristics", &["model", "form", "domain", "dense", "convex", "relaxation"]),
];

fn sources(module: &Path) -> Vec<PathBuf> {
    match fs::read_dir(module) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![module.with_extension("rs")],
    }
}

/// The first name of each path from the crate's root. A group of paths, which could hide any, gives an empty one.
fn used_modules(source: &str) -> Vec<&str> {
    let name_at = |at: usize| source[at..].split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
    source.match_indices("crate::").map(|(at, prefix)| name_at(at + prefix.len())).collect()
}

#[test]
fn a_module_uses_only_those_that_are_declared_before_it() {
    let src = Path::new(ROOT).join("src");
    let lib = fs::read_to_string(src.join("lib.rs")).unwrap();
    let order: Vec<&str> = lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(order.len() > 10 && order.last() == Some(&"launch"));
    for (position, module) in order.iter().enumerate() {
        for path in sources(&src.join(module)) {
            let source = fs::read_to_string(&path).unwrap();
            let product = source.split("#[cfg(test)]").next().unwrap();
            let depth = path.strip_prefix(&src).unwrap().iter().count() - usize::from(path.ends_with("mod.rs"));
            assert!(!product.contains(&"super::".repeat(depth)), "{} reaches the root through super", path.display());
            for used in used_modules(product) {
                assert!(order[..=position].contains(&used), "{} uses crate::{used}", path.display());
            }
        }
    }
}

#[test]
fn a_crate_uses_only_those_below_it() {
    for (name, allowed) in MAY_USE {
        let manifest = fs::read_to_string(Path::new(ROOT).join(format!("../{name}/Cargo.toml"))).unwrap();
        let section = manifest.split("\n[").find(|section| section.starts_with("dependencies]")).unwrap();
        for used in section.lines().filter_map(|line| line.strip_prefix("bilinea-")?.split(['.', ' ']).next()) {
            assert!(allowed.contains(&used), "{name} depends on {used}");
        }
    }
}
