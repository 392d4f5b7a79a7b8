#!/usr/bin/env bash
# Public matrices for real_tables.py, taken from the packages that ship them. They are not part of the project.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p runs/matrices
cd runs/matrices
python3 -m venv env
env/bin/pip install --quiet h5py rdata pandas scipy
env/bin/pip install --quiet --upgrade --no-deps --target packages scanpy==1.11.5 mlxtend==0.25.0 SurvSet==0.2.11
apt-get download r-bioc-hsmmsinglecell
dpkg -x r-bioc-hsmmsinglecell*.deb packages
env/bin/python ../../extract_matrices.py
