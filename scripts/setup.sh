# Shared by ./ctl and the scripts here; source it with $root set to the checkout.
# shellcheck shell=sh disable=SC2154

venv="$root/.venv"
PATH="$PATH:/usr/sbin:/sbin"

# need COMMAND:PACKAGE...: as root, install the packages whose command is missing.
# Otherwise print the line that does, and fail.
need() {
    missing=""
    for pair in "$@"; do
        if ! command -v "${pair%%:*}" >/dev/null; then
            case " $missing " in *" ${pair#*:} "*) ;; *) missing="$missing ${pair#*:}" ;; esac
        fi
    done
    # shellcheck disable=SC2086
    [ -z "$missing" ] || install_packages $missing
}

install_packages() {
    if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
        echo "System packages are missing. On Debian or Ubuntu, install them with:" >&2
        echo "  sudo apt-get update && sudo apt-get install -y $*" >&2
        return 3
    fi
    echo "Installing $*" >&2
    apt-get update -qq >&2 || true # one broken source need not stop the install
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" \
        </dev/null >&2 || return 3
}

find_python() {
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            return
        fi
    done
    echo "mecbed needs Python 3.11 or newer. Install one, or name it: PYTHON=/path/to/python" >&2
    return 3
}

# prepare_venv [EXTRA]: install the checkout into .venv, again whenever pyproject.toml changes.
prepare_venv() {
    stamp="$venv/installed-${1:-base}"
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ -x "$venv/bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    echo "Setting up $venv; this takes a minute, once." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        find_python || return
        if ! "$python" -c 'import ensurepip' 2>/dev/null; then
            version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
            install_packages "python$version-venv" || return
        fi
        "$python" -m venv --clear "$venv" >&2 || return 3
    fi
    if ! log=$("$venv/bin/python" -m pip install -q -e "$root${1:+[$1]}" 2>&1 </dev/null); then
        echo "$log" >&2
        echo "pip could not install mecbed's libraries; its reason is above." >&2
        return 3
    fi
    echo "$wanted" | tee "$venv/installed-base" >"$stamp"
}

# run_tests [ARGUMENT...]: two at a time, and then those of real delays with nothing beside them.
run_tests() {
    together=0 alone=0
    pytest -n 2 --dist worksteal -m "not emulated or untimed" "$@" || together=$?
    pytest -m "emulated and not untimed" "$@" || alone=$?
    case "$together$alone" in 00 | 05 | 50) ;; *) return 1 ;; esac # 5: the arguments chose none
}
