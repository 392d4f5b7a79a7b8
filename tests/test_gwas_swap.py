"""Swapping clusters with their knockoffs changes nothing that the filter sees, but for their signs."""

import itertools
import shutil
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed

import adaknock as ak
from adaknock.gwas import drawing, sides, stages
from adaknock.gwas.clusters import LINKAGES
from adaknock.gwas.kindred import Team
from adaknock.gwas.settings import PRESETS, RECIPES
from adaknock.selection import analysis

pytestmark = pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swap")
    ak.simulate_gwas(folder, n=200, snps=120, causal=12, heritability=0.7, random_state=0)
    ids = ak.read_plink(folder / "cohort").variants[["id"]]
    ids.assign(score=np.random.default_rng(0).random(len(ids))).to_csv(folder / "marks.csv", index=False)
    return folder


def run(folder, cohort, out, options):
    "The result, and the side information that the filter was shown."
    seen = []

    def spy(view):
        seen.append(view.side.to_frame())
        return view.magnitude

    outside = {"sumstats": folder / "earlier.csv", "annotations": folder / "marks.csv"}
    return ak.run_gwas(cohort, out, filter=spy, draws=1, states=3, resolutions=1, **outside, **options), seen[0]


def before_and_after_a_swap(folder, tmp_path, monkeypatch, **options):
    """Run the GWAS, write a cohort in which every second cluster holds its knockoffs, and run it on that.

    The hypotheses are about given clusters, so the second run keeps the first one's, and the same pairs of columns."""
    clusters = {}
    teams = {}
    find_clusters = stages.Stages.clusters
    make_pieces = drawing._pieces
    current = threading.local()

    def same_clusters(self, variants):
        return clusters.setdefault(variants[0], find_clusters(self, variants))

    def noted(source, model, wanted, work):
        current.place = (tuple(source.snps), tuple(work.members))
        current.wanted = wanted[0]
        return make_pieces(source, model, wanted, work)

    def remembered(*arguments):
        team = Team.of(*arguments)
        fakes = team.knockoffs(current.wanted)
        return teams.setdefault(current.place, SimpleNamespace(real=team.real, knockoffs=lambda wanted: fakes))

    monkeypatch.setattr(stages.Stages, "clusters", same_clusters)
    monkeypatch.setattr(drawing, "_pieces", noted)
    monkeypatch.setattr(drawing, "Team", SimpleNamespace(of=remembered))
    before = run(folder, folder / "cohort", tmp_path / "before", options)

    with open_bed(folder / "cohort.bed") as bed:
        calls = bed.read(dtype="int8")
    for (snps, members), team in teams.items():
        real = team.real
        fake = team.knockoffs(None)[0]
        swapped = before[0].snps.cluster[list(snps)].to_numpy(int) % 2 == 0
        real[swapped], fake[swapped] = fake[swapped], real[swapped]
        calls[np.ix_(members, snps)] = real.T
    to_bed(tmp_path / "swapped.bed", calls)
    for ending in ("bim", "fam"):
        shutil.copy(folder / f"cohort.{ending}", tmp_path / f"swapped.{ending}")
    return before, run(folder, tmp_path / "swapped", tmp_path / "after", options)


@pytest.mark.parametrize(("preset", "linkage", "recipe"), list(itertools.product(PRESETS, LINKAGES, RECIPES)))
def test_a_swap_only_flips_signs(folder, tmp_path, monkeypatch, preset, linkage, recipe):
    options = {"preset": preset, "linkage": linkage, "recipe": recipe, "copies": 1}
    (before, side), (after, side_after) = before_and_after_a_swap(folder, tmp_path, monkeypatch, **options)
    pd.testing.assert_frame_equal(side_after, side, check_exact=True)
    flip = np.where(before.clusters.cluster % 2 == 0, -1, 1)
    np.testing.assert_array_equal(after.clusters.W, flip * before.clusters.W)
    assert side.shape[1] == 2 and before.clusters.W[flip < 0].any()


@pytest.mark.parametrize("linkage", LINKAGES)
@pytest.mark.parametrize("statistic", ["mlr", "lcd"])
def test_among_several_copies_a_swap_only_moves_winners(folder, tmp_path, monkeypatch, linkage, statistic):
    monkeypatch.setattr(analysis, "more_promising", lambda contest, fdr: contest)
    options = {"linkage": linkage, "statistic": statistic, "copies": 3}
    (before, _), (after, _) = before_and_after_a_swap(folder, tmp_path, monkeypatch, **options)
    old, new = before.clusters.W, after.clusters.W
    swapped = before.clusters.cluster % 2 == 0
    assert old.abs().equals(new.abs()) and old[~swapped].equals(new[~swapped])
    assert (new[swapped & (old > 0)] < 0).all() and (swapped & (old > 0)).any()


def test_the_podium_is_chosen_and_scored_blind(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("adaknock.gwas.draws._COPIES_FDR", 0.4)  # at 0.1 so few clusters leave it no room
    (before, _), (after, _) = before_and_after_a_swap(folder, tmp_path, monkeypatch, copies=5, fdr=0.4)
    assert before.resolutions.copies[0] == after.resolutions.copies[0] == 2
    assert "5 copies were drawn. They count as 2 at resolution 1" in str(before) and "With 2 knockoff copies" in str(
        before
    )
    old, new = before.clusters.W, after.clusters.W
    swapped = before.clusters.cluster % 2 == 0
    assert old.abs().equals(new.abs()) and old[~swapped].equals(new[~swapped]) and not old.equals(new)


def test_the_podium_does_not_depend_on_the_level(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("adaknock.gwas.draws._COPIES_FDR", 0.4)
    (loose, _), (strict, _) = (
        run(folder, folder / "cohort", tmp_path, {"copies": 5, "fdr": fdr}) for fdr in (0.4, 0.05)
    )
    assert loose.resolutions.loc[0, ["drawn", "copies"]].tolist() == [5, 2]
    columns = ["W", "rank", "min_fdr"]
    pd.testing.assert_frame_equal(loose.clusters[columns], strict.clusters[columns], check_exact=True)


def test_the_check_catches_side_information_read_at_the_lead_snp(folder, tmp_path, monkeypatch):
    by_cluster = sides.Outside.by_cluster
    monkeypatch.setattr(
        sides.Outside, "by_cluster", lambda self, layout, tested: by_cluster(self, layout, layout.leads)
    )
    (_, side), (_, side_after) = before_and_after_a_swap(folder, tmp_path, monkeypatch, recipe="paper")
    assert not side_after.equals(side)


def flips_only_signs(folder, tmp_path, monkeypatch, **options):
    (before, _), (after, _) = before_and_after_a_swap(folder, tmp_path, monkeypatch, copies=1, **options)
    flip = np.where(before.clusters.cluster % 2 == 0, -1, 1)
    assert before.clusters.W[flip < 0].any() and (before.clusters.W == 0).any()
    return np.array_equal(after.clusters.W, flip * before.clusters.W)


@pytest.mark.parametrize(("linkage", "statistic"), [("blocks", "mlr"), ("blocks", "lcd"), ("average", "mlr")])
def test_the_shortlist_is_blind(folder, tmp_path, monkeypatch, linkage, statistic):
    assert flips_only_signs(folder, tmp_path, monkeypatch, linkage=linkage, statistic=statistic, shortlist=40)


def test_the_check_catches_a_shortlist_of_the_real_columns(folder, tmp_path, monkeypatch):
    blind = drawing.shortlist
    monkeypatch.setattr(drawing, "shortlist", lambda scores, *rest: blind(scores[:1], *rest))
    assert not flips_only_signs(folder, tmp_path, monkeypatch, shortlist=40)
