"""Genealogies of two populations, for the GWAS studies. They do not come from our haplotype model."""

from typing import Any


def two_populations(people: tuple[int, int], generations: int, length: float, seed: int, rate: float = 2e-9) -> Any:
    "One chromosome's tree sequence with its mutations, for populations that split so many `generations` ago."
    import msprime

    history = msprime.Demography()
    for name in ("first", "second", "ancestors"):
        history.add_population(name=name, initial_size=10_000)
    history.add_population_split(time=generations, derived=["first", "second"], ancestral="ancestors")
    samples = dict(zip(("first", "second"), people, strict=True))
    options = {"sequence_length": length, "recombination_rate": 1e-8, "random_seed": seed}
    trees = msprime.sim_ancestry(samples, demography=history, **options)
    return msprime.sim_mutations(trees, rate=rate, model="binary", random_seed=seed)
