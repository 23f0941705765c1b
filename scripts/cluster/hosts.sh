# Two hosts, node1 and node2, on a bridge with the host "head". Sourced by check-cluster inside its own namespaces.

subnet=10.77.0
# Each way, on the link of node2. A cluster's network is a hundred times as quick.
delay_ms=10

# Runs a command on the host $1.
on() { ip netns exec "$1" unshare --uts sh -c 'hostname "$0" && exec "$@"' "$@"; }

# Hides the machine's own names, sockets and shared memory. No name is looked up beyond the three.
isolate() {
    mount -t tmpfs tmpfs /run
    mount -t tmpfs tmpfs /dev/shm
    printf '%s\n' "127.0.0.1 localhost" "$subnet.1 node1" "$subnet.2 node2" "$subnet.3 head" >/run/hosts
    printf '%s: files\n' passwd group hosts >/run/nsswitch.conf
    mount --bind /run/hosts /etc/hosts
    mount --bind /run/nsswitch.conf /etc/nsswitch.conf
    hostname head
    ip link set lo up
}

add_bridge() {
    ip link add "$1" type bridge
    ip link set "$1" up
}

# Makes the host node$1, with its cable in the bridge $2.
add_host() {
    ip netns add "node$1"
    ip link add "cable$1" type veth peer name eth0 netns "node$1"
    ip link set "cable$1" master "$2" up
    ip -n "node$1" address add "$subnet.$1/24" dev eth0
    ip -n "node$1" link set eth0 up
    ip -n "node$1" link set lo up
}

# Joins the bridges $1 and $2 through VDE's wirefilter, which needs no netem in the kernel.
join_with_delay() {
    for bridge in "$1" "$2"; do
        ip tuntap add "tap-$bridge" mode tap
        ip link set "tap-$bridge" master "$bridge" up
    done
    vde_switch --daemon --hub --tap "tap-$1" --sock /run/vde </dev/null >"$work/vde.log" 2>&1
    setsid -f sh -c "sleep infinity | wirefilter -v /run/vde:tap://tap-$2 -d $delay_ms" </dev/null >>"$work/vde.log" 2>&1
}

reaches_node2() { on node1 ping -c 1 -W 1 node2 >/dev/null; }
cut_link() { ip link set tap-far nomaster; }
mend_link() { ip link set tap-far master far; }

start_hosts() {
    isolate
    add_bridge near
    add_bridge far
    ip address add "$subnet.3/24" dev near
    add_host 1 near
    add_host 2 far
    join_with_delay far near
    await "the link to node2" reaches_node2

    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp
    export OMPI_MCA_btl_tcp_if_include=$subnet.0/24 OMPI_MCA_oob_tcp_if_include=$subnet.0/24
}
