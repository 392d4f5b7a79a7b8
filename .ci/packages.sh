#!/usr/bin/env bash
# A wheel, an sdist and a git URL of the last commit each install outside the checkout, without nbdev,
# and run the demo. The environment and the working folder are read-only by then.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
git clone --quiet "$repository" "$work/source"
"$repository/.venv/bin/python" -m build --outdir "$work/dist" "$work/source" >/dev/null
python3 -m venv "$work/env"
mkdir -m 555 "$work/empty"
cd "$work/empty"
# Root ignores permissions unless it gives that right up.
confined=$([ "$(id -u)" = 0 ] && echo "setpriv --bounding-set -dac_override --inh-caps -dac_override" || true)
for package in "$work"/dist/*.whl "$work"/dist/*.tar.gz "git+file://$work/source"; do
    "$work/env/bin/pip" install --quiet --disable-pip-version-check "$package"
    "$work/env/bin/python" -c "
import importlib.resources, importlib.util
assert not importlib.util.find_spec('nbdev') and not importlib.util.find_spec('fastcore')
assert importlib.resources.files('adaknock').joinpath('py.typed').is_file()"
    chmod -R a-w "$work/env"
    TMPDIR=$work XDG_CACHE_HOME=$work/cache $confined "$work/env/bin/adaknock" demo
    chmod -R u+w "$work/env"
    "$work/env/bin/pip" uninstall --quiet --yes adaknock
done
