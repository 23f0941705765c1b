# Where scripts/setup keeps the HiGHS that it compiled. For the scripts beside this one to source.
highs_cache=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/target/highs

# Whether the cache is complete and comes from the HiGHS folder $1. A vendored folder keeps its path over an upgrade.
is_cached_from() {
    local wanted cached
    grep -qsF "$1" "$highs_cache/stamp" || return 1
    wanted=$(sed -En 's/^HIGHS_(MAJOR|MINOR|PATCH)=([0-9]+).*/\2/p' "$1/Version.txt")
    cached=$(sed -En 's/^#define HIGHS_VERSION_[A-Z]+ ([0-9]+).*/\1/p' "$highs_cache/include/highs/HConfig.h")
    [ "$wanted" = "$cached" ] && [ -f "$highs_cache/lib/libhighs.a" ]
}
