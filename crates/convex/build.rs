//! Compiles the bridge to HiGHS's simplex class against the source that `highs-sys` compiles and links statically.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// The one version of HiGHS whose classes the bridge knows. The workspace pins `highs-sys` to it.
const VERSION: [u32; 3] = [1, 16, 0];

fn main() {
    for file in ["simplex.cpp", "reoptimiser.h", "request.h", "solves.h"] {
        println!("cargo:rerun-if-changed=src/{file}");
    }
    println!("cargo:rerun-if-env-changed=HIGHS_SOURCE_DIR");
    let source = find_source();
    check_version(&source);

    let generated = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(generated.join("HConfig.h"), config_header()).expect("OUT_DIR is writable");
    fs::write(generated.join("bridge_version.rs"), format!("{VERSION:?}")).expect("OUT_DIR is writable");

    let mut build = cc::Build::new();
    // Like the library, the bridge is a release build: it skips steps that HiGHS's assertions look for.
    build.cpp(true).std("c++17").opt_level(3).warnings(false).define("NDEBUG", None);
    build.includes([source.join("highs"), source.join("extern"), generated]);
    build.file("src/simplex.cpp").compile("bilinea_simplex");
}

/// `highs-sys` does not export the place of its source, so it is looked up where cargo unpacks and vendors crates.
fn find_source() -> PathBuf {
    if let Some(source) = env::var_os("HIGHS_SOURCE_DIR") {
        return source.into();
    }
    let versioned = format!("highs-sys-{}/HiGHS", dotted(VERSION));
    let registries = home::cargo_home().and_then(|home| fs::read_dir(home.join("registry/src")));
    let unpacked = registries.into_iter().flatten().flatten().map(|registry| registry.path().join(&versioned));
    let vendored = [Path::new("..").join(&versioned), PathBuf::from("../highs-sys/HiGHS")];
    (vendored.into_iter().chain(unpacked))
        .find(|source| source.join("highs/Highs.h").exists())
        .expect("set HIGHS_SOURCE_DIR to the HiGHS folder of the highs-sys crate")
}

fn check_version(source: &Path) {
    let file = source.join("Version.txt");
    println!("cargo:rerun-if-changed={}", file.display());
    let found = read_version(&file);
    assert!(
        found == Some(VERSION),
        "{} holds {}, but bilinea needs HiGHS {}: set HIGHS_SOURCE_DIR to the HiGHS folder of the highs-sys crate",
        source.display(),
        found.map_or("no source of HiGHS".into(), |version| format!("HiGHS {}", dotted(version))),
        dotted(VERSION),
    );
}

fn read_version(file: &Path) -> Option<[u32; 3]> {
    let text = fs::read_to_string(file).ok()?;
    let number = |key| text.lines().find_map(|line| line.strip_prefix(key))?.trim().parse().ok();
    Some([number("HIGHS_MAJOR=")?, number("HIGHS_MINOR=")?, number("HIGHS_PATCH=")?])
}

fn dotted([major, minor, patch]: [u32; 3]) -> String {
    format!("{major}.{minor}.{patch}")
}

/// What CMake would generate. None of it affects the layout of a class.
fn config_header() -> String {
    let [major, minor, patch] = VERSION;
    format!(
        "#pragma once\n#define FAST_BUILD\n#define HIGHS_GITHASH \"\"\n\
         #ifdef __GNUC__\n#define HIGHS_HAVE_BUILTIN_CLZ\n#endif\n\
         #define HIGHS_VERSION_MAJOR {major}\n#define HIGHS_VERSION_MINOR {minor}\n#define HIGHS_VERSION_PATCH {patch}\n"
    )
}
