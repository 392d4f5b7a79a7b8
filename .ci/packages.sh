#!/usr/bin/env bash
# Installs the last commit outside the checkout, without nbdev. Name some of these parts, or none for all:
#   formats  a wheel, an sdist and a git URL each run the demo, with the environment and the working folder read-only
#   oldest   the demo and tests/, on the lower bounds in pyproject.toml; needs the oldest Python that we support
#   newest   the same, on the newest versions that can be installed beside anndata
set -euo pipefail
unset PYTHONPATH
repository=$(cd "$(dirname "$0")/.." && pwd)
python=$repository/.venv/bin/python
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT

install() {
    "$env/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# The command prints every warning that reaches it, and the demo should raise none.
demo() {
    "$@" "$env/bin/adaknock" demo 2>&1 | tee "$work/demo.log"
    if grep -q Warning "$work/demo.log"; then
        echo "The demo printed a warning." >&2
        exit 1
    fi
}

formats() {
    local confined=()
    if [ "$(id -u)" = 0 ]; then  # root ignores permissions unless it gives that right up
        confined=(setpriv --bounding-set -dac_override --inh-caps -dac_override)
    fi
    for package in "$wheel" "$work"/dist/*.tar.gz "git+file://$work/source"; do
        install "$package"
        "$env/bin/python" -c "
import importlib.resources, importlib.util
assert not importlib.util.find_spec('nbdev') and not importlib.util.find_spec('fastcore')
assert importlib.resources.files('adaknock').joinpath('py.typed').is_file()"
        chmod -R a-w "$env" .
        demo env TMPDIR="$work" XDG_CACHE_HOME="$work/cache" ${confined[@]+"${confined[@]}"}
        chmod -R u+w "$env" .
        "$env/bin/pip" uninstall --quiet --yes adaknock
    done
}

# Arguments go to pip. The test of the API page needs the notebook tools, and is left to `make test`.
suite() {
    install "$@" "${wheel}[dask,pgen,vcf]" anndata polars numpydoc pytest pytest-xdist
    "$env/bin/pip" freeze | grep -E '^(anndata|cyvcf2|distributed|numba|numpy|pandas|[Pp]genlib|scikit-learn|scipy)=='
    demo
    OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 "$env/bin/pytest" -q -n 2 --dist worksteal \
        -k "not test_the_api_page" "$work/source/tests"
}

oldest() {
    "$python" "$work/source/.ci/oldest.py" "$work/source/pyproject.toml" >"$work/oldest.txt"
    # Beside anndata's array-api-compat, the estimator checks of scikit-learn 1.6.0 import only with this set.
    SCIPY_ARRAY_API=1 suite --constraint "$work/oldest.txt"
}

newest() {
    suite
}

[ $# -gt 0 ] || set -- formats oldest newest
git clone --quiet "$repository" "$work/source"
"$python" -m build --outdir "$work/dist" "$work/source" >/dev/null
wheel=$(echo "$work"/dist/*.whl)
for part in "$@"; do
    echo "== $part"
    env=$work/$part/env
    "$python" -m venv "$env"
    mkdir "$work/$part/empty"
    cd "$work/$part/empty"
    case $part in
        formats | oldest | newest) "$part" ;;
        *) echo "The parts are formats, oldest and newest, not $part." >&2; exit 2 ;;
    esac
    rm -rf "$env"
done
