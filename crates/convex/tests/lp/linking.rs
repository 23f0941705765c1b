//! Which HiGHS the program holds. `scripts/check-linking` runs this with others in sight.

#![allow(unsafe_code, reason = "only the C API tells the version of the library")]

#[test]
fn the_library_has_the_version_of_the_headers() {
    // SAFETY: these return constants.
    let linked =
        unsafe { [highs_sys::Highs_versionMajor(), highs_sys::Highs_versionMinor(), highs_sys::Highs_versionPatch()] };
    let declared = [highs_sys::HIGHS_VERSION_MAJOR, highs_sys::HIGHS_VERSION_MINOR, highs_sys::HIGHS_VERSION_PATCH];
    assert_eq!(linked.map(i64::from), declared.map(i64::from));
}

#[cfg(target_os = "linux")]
#[test]
fn no_shared_highs_is_loaded() {
    let mapped = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(!mapped.contains("/libhighs.so"), "{mapped}");
}
