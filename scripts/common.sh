# shellcheck shell=bash
# What the scripts share. They source it from the repository's root.

PATH=$PATH:/usr/sbin:/sbin

# shellcheck disable=SC2034 # for the scripts that source this
build_packages=(gcc libc6-dev make autoconf automake pkg-config libglib2.0-dev libconfig-dev
    libjansson-dev libmnl-dev libpcap-dev libslirp-dev libssl-dev liburing-dev zlib1g-dev
    libcairo2-dev libpango1.0-dev fonts-liberation liblwip-dev libgtk-3-dev adwaita-icon-theme
    librsvg2-common)
# shellcheck disable=SC2034
mpi_packages=(libopenmpi-dev openmpi-bin)

# shellcheck disable=SC2034
kernel_packages=(flex bison bc xz-utils)

step() {
    printf '\n== %s\n' "$*"
}

# Installs those of the named Debian packages that are missing, through sudo where needed.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. Going on in the hope that it has the like of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    step "Installing ${missing[*]}"
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
            exit 1
        fi
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Keeps the user's own configuration if there is one.
configure_here() {
    [[ -x configure ]] || ./autogen.sh 2>&1 | sed '/installing/d'
    [[ -f Makefile ]] || ./configure --quiet
}

build_here() {
    step "Building"
    configure_here
    make -s -j"$(nproc)" >/dev/null
}
