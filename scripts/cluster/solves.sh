# The test's model, and what the cases do to solves of it and expect of them. Sourced by check-cluster.

# Its tree takes one thread several seconds, which leaves the cases time to interfere.
make_model() {
    bilinea generate bundling --customers 10 --products 24 --output "$work/model.lp"
    optimum=$(bilinea solve "$work/model.lp" --threads 1 --quiet --json - | jq -e 'select(.status == "optimal").objective')
}

expect() { "${@:2}" || fail "expected $1"; }
expect_line() { grep -q -- "$2" "$1" || fail "expected '$2' in $1"; }
expect_outcome() { jq -e "$1" outcome.json >/dev/null || fail "expected $1 of $(jq -c 'del(.solution, .statistics)' outcome.json)"; }
expect_solution() { bilinea check model.lp best.sol >/dev/null || fail "best.sol is no solution"; }
expect_shared_tree() { expect_outcome '.statistics.counters["cluster.regions_moved"] > 0'; }

# Within twice the default gap.
expect_optimum() {
    expect_outcome ".status == \"optimal\" and ([.objective, .bound] | all(. / $optimum - 1 | fabs < 2e-4))"
    expect_solution
}

ranks_on() { comm -12 <(ip netns pids "$1" | sort) <(pgrep --exact bilinea | sort); }
ranks() { ranks_on node1 && ranks_on node2; }
signal_ranks() { kill "-$1" $(ranks); }

# Whether the log $1 shows solve number $2 with a gap, a hundred nodes into its tree.
is_in_tree() {
    [ -f "$1" ] && awk -v wanted="$2" '
        /^bilinea / { solve++ }
        solve == wanted && $1 ~ /s$/ && $6 ~ /%$/ { if (first == "") first = $2; if ($2 > first + 100) found = 1 }
        END { exit !found }' "$1"
}

has_no_jobs() { [ -z "$(squeue --noheader)" ]; }
has_no_mpirun() { ! pgrep --exact mpirun >/dev/null; }

reset_cluster() {
    mend_link
    scancel --partition all
    signal_ranks KILL 2>/dev/null || true
    await "an empty queue" has_no_jobs
    await "the end of mpirun" has_no_mpirun
}
