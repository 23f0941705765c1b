//! Compiles the bridge to HiGHS's simplex class against the headers of the HiGHS that `highs-sys` links.

use std::path::PathBuf;
use std::{env, fs};

const VERSION: &str = "1.16.0";

/// What CMake would generate. None of it affects the layout of a class.
const CONFIG: &str = "#pragma once\n#define FAST_BUILD\n#define HIGHS_GITHASH \"\"\n\
    #define HIGHS_VERSION_MAJOR 1\n#define HIGHS_VERSION_MINOR 16\n#define HIGHS_VERSION_PATCH 0\n";

fn main() {
    for file in ["simplex.cpp", "reoptimiser.h", "request.h", "solves.h"] {
        println!("cargo:rerun-if-changed=src/{file}");
    }
    println!("cargo:rerun-if-env-changed=HIGHS_SOURCE_DIR");
    let includes = installed_headers().unwrap_or_else(bundled_headers);
    let mut build = cc::Build::new();
    build.cpp(true).std("c++17").opt_level(3).warnings(false).define("NDEBUG", None);
    build.includes(includes).file("src/simplex.cpp").compile("bilinea_simplex");
}

/// `highs-sys` prefers a HiGHS that pkg-config knows, so the bridge must too.
/// It has to be a release build: the bridge skips steps that HiGHS's assertions look for.
fn installed_headers() -> Option<Vec<PathBuf>> {
    let library = pkg_config::Config::new().cargo_metadata(false).atleast_version("1.5.0").probe("highs").ok()?;
    assert!(
        library.version == VERSION,
        "pkg-config found HiGHS {}, but bilinea needs {VERSION}: set HIGHS_NO_PKG_CONFIG=1 to compile that",
        library.version
    );
    Some(library.include_paths)
}

/// `highs-sys` does not export the place of its headers, so they are looked up where cargo unpacks crates.
fn bundled_headers() -> Vec<PathBuf> {
    let registries = home::cargo_home().and_then(|home| fs::read_dir(home.join("registry/src")));
    let unpacked = registries.into_iter().flatten().flatten();
    let source = (env::var_os("HIGHS_SOURCE_DIR").map(PathBuf::from).into_iter())
        .chain(unpacked.map(|registry| registry.path().join(format!("highs-sys-{VERSION}/HiGHS"))))
        .chain([PathBuf::from("../highs-sys/HiGHS")])
        .find(|source| source.join("highs/Highs.h").exists())
        .expect("set HIGHS_SOURCE_DIR to the HiGHS folder of the highs-sys crate");
    let generated = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(generated.join("HConfig.h"), CONFIG).expect("OUT_DIR is writable");
    vec![source.join("highs"), source.join("extern"), generated]
}
