"""Seeded calls of the public interface, whose answers `unchanged.py` compares between two versions.

python benchmarks/scenarios.py PART OUT.npz
"""

import io
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso
from sklearn.naive_bayes import GaussianNB
from threadpoolctl import threadpool_limits

import adaknock as ak
from adaknock.cli.commands import main
from adaknock.gwas.cohorts import mosaic_model
from adaknock.simulations.designs import two_group_statistics

Answers = Iterator[tuple[str, object]]
SEEDS = range(3)


def mixed_side(p: int, rng: np.random.Generator) -> pd.DataFrame:
    side = pd.DataFrame({"u": rng.uniform(size=p), "v": rng.normal(size=p), "kind": rng.choice(list("abc"), p)})
    side["p_value"] = 10.0 ** -rng.exponential(20, p)
    side.loc[rng.random(p) < 0.1, "v"] = np.nan
    return side


def described(result: ak.FilterResult | ak.StableResult) -> dict[str, object]:
    return {"table": result.to_frame(), "order": result.order, "summary": result.summary()}


def public(found: object) -> dict[str, object]:
    return {name: value for name, value in vars(found).items() if not name.startswith("_")}


def command(line: str) -> dict[str, object]:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(line.split())
    shown = [text.rpartition("\r")[2].strip() for text in err.getvalue().split("\n")]
    messages = [text for text in shown if text and "\x1b" not in text and "%|" not in text and "it [" not in text]
    return {"status": status, "out": out.getvalue(), "err": "\n".join(messages)}  # without the progress bars


def outcome(call: Callable[[], object]) -> object:
    "What a call returns and warns of, or its error."
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ak.KnockoffWarning)
        try:
            answer = call()
        except (ValueError, TypeError) as error:
            return f"{type(error).__name__}: {error}"
    return {"answer": answer, "warnings": "\n".join(str(warning.message) for warning in caught)}


def filters() -> Answers:
    rules = {name: name for name in ("auto", "vanilla", "glm", "gam", "forest", "em")}
    rules |= {f"em {model}": ak.EMFilter(model, trees=10) for model in ("glm", "penalised", "gam", "forest")}
    rules["three classes"] = ak.PredictiveFilter("gam", three_class=True)
    rules["classifier"] = GaussianNB()
    rules["function"] = lambda view: view.magnitude - view.side.matrix[:, 0]
    for seed in SEEDS:
        side = mixed_side(500, np.random.default_rng(seed))
        W, _ = two_group_statistics(expit(2 - 9 * side.u + (side.kind == "a")), 2.7, 0.6 * seed, seed)
        for (name, rule), columns in product(rules.items(), [["u"], list(side)]):
            result = ak.adaptive_filter(W, side[columns], 0.2, rule, seed % 2, seed)
            yield f"{name}, {len(columns)} columns, seed {seed}", described(result)
        for options in [{"batch": 1}, {"batch": 0.3}, {"reveal_share": 0.4}, {"reveal_below": 0.5}]:
            yield f"{options}, seed {seed}", described(ak.adaptive_filter(W, side, random_state=seed, **options))
        rows = W + np.random.default_rng(seed).normal(size=(5, 500)) / 2
        yield f"draws, seed {seed}", described(ak.derandomised_filter(rows, side, random_state=seed))
        yield f"one draw, seed {seed}", described(ak.derandomised_filter(rows[:1], side, 0.2, "glm", seed))
    for p, seed in product([30, 1600, 40_000], range(4)):
        row, column = np.divmod(np.arange(p), int(p**0.5))
        side = mixed_side(p, np.random.default_rng(seed)).assign(row=row, column=column)
        ring = np.abs(np.hypot(row, column) / p**0.5 - 0.6) < 0.1
        W, _ = two_group_statistics(np.where(ring, 0.6, 0.01), 2.5, random_state=seed)
        yield f"ring of {p}, seed {seed}", described(ak.adaptive_filter(W, side, random_state=seed))
    for W in [[0.0] * 8, [-1.0] * 8, [2.0] * 8, [1.0]]:
        yield f"degenerate {W}", described(ak.adaptive_filter(W, np.arange(len(W)), random_state=0))


def samplers() -> Answers:
    for seed, (n, p) in zip(SEEDS, [(300, 60), (80, 200), (8, 12)], strict=True):
        data = ak.ranked_study(n, p, 5, correlation=0.7, random_state=seed)
        X = data.X + seed * np.random.default_rng(seed).normal(size=(n, 1))
        for method in ("mvr", "maxent", "sdp", "equi"):
            yield f"{method}, seed {seed}", ak.gaussian_knockoffs(X, method=method, random_state=seed)
            sampler = ak.GaussianSampler(method=method, groups=np.arange(p) // 3, block_size=40)
            yield f"{method} in groups and blocks, seed {seed}", sampler.sample(X, seed)
        Xk = data.sampler.sample(data.X, seed)
        yield f"known, seed {seed}", Xk
        yield f"groups, seed {seed}", ak.find_groups(X, 0.6)
        for name, fake in [("exact", Xk), ("shuffled", Xk[::-1])]:
            found = ak.knockoff_diagnostics(data.X, fake, random_state=seed)
            yield f"diagnostics of {name}, seed {seed}", public(found) | {"problems": str(found.problems())}
        data = ak.simulation1(200, 90, random_state=seed)
        yield f"hmm, seed {seed}", {"X": data.X, "Xk": data.sampler.sample(data.X, seed)}
        chain = (np.ones(3) / 3, [0.7 * np.eye(3) + 0.1] * 89)
        yield f"markov, seed {seed}", ak.markov_knockoffs(data.X, *chain, random_state=seed)
    X = ak.ranked_study(700, 1100, random_state=0).X
    X[:, 3] = 2
    X[:, 5] = X[:, 4]
    Xk = outcome(lambda: ak.gaussian_knockoffs(X, method="equi", random_state=0))
    yield "stuck columns", Xk
    yield "wide diagnostics", public(ak.knockoff_diagnostics(X, Xk["answer"], random_state=0))
    singular = np.cov(X[:, :9].T)
    yield "singular", outcome(lambda: ak.gaussian_knockoffs(X[:, :9], cov=singular, random_state=0))


def genotypes() -> Answers:
    for seed, states in zip(SEEDS, [12, 5, 1], strict=True):
        G = mosaic_model(700 + seed, random_state=seed).simulate(300, seed)
        G[np.random.default_rng(seed).random(G.shape) < 0.02 * seed] = -1
        model = ak.fit_fastphase(G, states, random_state=seed)
        yield f"model, seed {seed}", vars(model) | {"G": G}
        yield f"quality, seed {seed}", ak.quality_control(G, 0.1, 0.03, 0.01)
        for linkage in ("blocks", "single", "average"):
            yield f"{linkage}, seed {seed}", ak.cluster_snps(np.hstack([G, G[::-1]]), linkage)
        for name, clusters in [("SNPs", None), ("blocks", ak.cluster_snps(G))]:
            real, fake = ak.genotype_knockoffs(G, model, clusters, seed)
            yield f"knockoffs of {name}, seed {seed}", {"real": real, "fake": fake}


def own_statistic(
    first: np.ndarray, second: np.ndarray, y: np.ndarray, side: pd.DataFrame, covariates: np.ndarray, random_state: int
) -> np.ndarray:
    return np.abs(y @ first) - np.abs(y @ second) + covariates.sum() + len(side) + random_state % 7


def statistics() -> Answers:
    chosen = {"auto": "auto", "lcd": "lcd", "mlr": "mlr", "function": own_statistic}
    chosen |= {"lasso": Lasso(0.05), "forest": RandomForestRegressor(5)}
    for seed, dtype in zip(SEEDS, [float, np.int8, float], strict=True):
        rng = np.random.default_rng(seed)
        X, Xk = rng.binomial(2, 0.3, (2, 203, 60)).astype(dtype)
        Xk[:, 7] = X[:, 7]
        side = mixed_side(60, rng).assign(position=range(60))
        covariates = pd.DataFrame({"age": rng.normal(size=203), "site": rng.choice(list("abc"), 203)})
        y = X[:, :10].sum(axis=1) / 2 + covariates.age.to_numpy() + rng.normal(size=203)
        responses = {"continuous": y, "binary": y > 4, "multiclass": np.digitize(y, [2, 4])}
        options = [{}, {"covariates": covariates}, {"groups": np.arange(60) % 25, "covariates": covariates}][seed]
        for (name, statistic), (kind, values) in product(chosen.items(), responses.items()):
            call = partial(ak.knockoff_statistic, X, Xk, values, statistic, side, seed, **options)
            yield f"{name}, {kind}, seed {seed}", outcome(call)
    for seed, statistic in product(SEEDS, ["lcd", "mlr"]):
        for name, data in [
            ("simulation 1", ak.simulation1(random_state=seed)),
            ("simulation 2", ak.simulation2(500, 900, random_state=seed)),
        ]:
            Xk = data.sampler.sample(data.X, seed)
            yield (
                f"{statistic}, {name}, seed {seed}",
                ak.knockoff_statistic(data.X, Xk, data.y, statistic, data.side, seed),
            )
    X, Xk = np.random.default_rng(0).binomial(2, 0.3, (2, 200, 4500)).astype(np.int8)
    yield "screened", ak.knockoff_statistic(X, Xk, X[:, :5].sum(axis=1) + X[:, 9] / 7, random_state=0)


class OwnSampler:
    def fit(self, X: np.ndarray) -> None:
        self.spread = X.std(axis=0)

    def sample(self, X: np.ndarray, random_state: int) -> np.ndarray:
        return self.spread * np.random.default_rng([random_state, 1]).normal(size=X.shape)


def fitted(X: object, y: object, covariates: object = None, **options: object) -> dict[str, object]:
    selector = ak.AdaptiveKnockoffs(**options).fit(X, y, covariates)
    return described(selector.result_) | {"support": selector.get_support(), "checks": public(selector.diagnostics_)}


def estimator() -> Answers:
    for seed in SEEDS:
        data = ak.ranked_study(250, 70, 22, 5.5, random_state=seed)
        rng = np.random.default_rng(seed)
        X = pd.DataFrame(data.X).add_prefix("g")
        covariates = pd.DataFrame({"age": data.X[:, 0] + rng.normal(size=250), "site": rng.choice(list("abc"), 250)})
        ready = [data.sampler.sample(data.X, k) for k in range(2)]
        cases = {
            "defaults": {},
            "no side": {"side": None},
            "named side": {"side": data.side.set_axis(X.columns)[::-1]},
            "covariates": {"covariates": covariates},
            "groups": {"groups": np.arange(70) % 45, "covariates": covariates},
            "found groups": {"groups": 0.3, "statistic": "lcd"},
            "categories": {"X": X.assign(g3=covariates.site)},
            "draws": {"n_draws": 4, "inner_fdr": 0.08},
            "draws on workers": {"n_draws": 3, "n_jobs": 2, "filter": "gam", "statistic": "lcd"},
            "binary": {"y": np.where(data.y > 0, "yes", "no"), "fdr": 0.3, "offset": 0},
            "multiclass": {"y": np.digitize(data.y, [-1, 1]), "fdr": 0.3},
            "stated kind": {"y": np.digitize(data.y, [-1, 1]), "response": "continuous"},
            "known covariance": {"sampler": data.sampler, "covariates": covariates, "filter": "em"},
            "own sampler": {"sampler": OwnSampler(), "statistic": own_statistic, "covariates": covariates},
            "function": {"sampler": lambda X, seed: ak.gaussian_knockoffs(X, random_state=seed)},
            "matrix": {"sampler": pd.DataFrame(ready[0], columns=X.columns).iloc[:, ::-1]},
            "matrices": {"sampler": ready, "n_draws": 2},
        }
        for name, options in cases.items():
            arguments = {"X": X, "y": data.y, "side": data.side, "random_state": seed} | options
            yield f"{name}, seed {seed}", outcome(partial(fitted, **arguments))
        hmm = ak.simulation1(300, 90, 8, random_state=seed)
        yield f"hmm, seed {seed}", fitted(hmm.X, hmm.y, side=hmm.side, sampler=hmm.sampler, random_state=seed)
    mistakes = [{"y": None}, {"y": data.y[:9]}, {"y": np.ones(250)}, {"y": data.X}, {"covariates": covariates[:9]}]
    mistakes += [{"response": "binary"}, {"response": "multiclass"}, {"response": "rank"}, {"fdr": 2}, {"offset": 3}]
    mistakes += [{"sampler": "best"}, {"sampler": ready}, {"sampler": data.X[:9]}, {"statistic": "best"}]
    mistakes += [{"sampler": ak.GaussianSampler(groups=range(70))}, {"inner_fdr": 2}, {"n_jobs": 0}, {"n_draws": 0}]
    for k, options in enumerate(mistakes):
        yield f"mistake {k}", outcome(partial(fitted, **{"X": X, "y": data.y} | options))


def simulations() -> Answers:
    for seed, design in product(SEEDS, [ak.ranked_study, ak.simulation1, partial(ak.simulation2, 100, 400)]):
        data = design(random_state=seed)
        yield f"{data}, seed {seed}", {"X": data.X, "y": data.y, "side": data.side, "beta": data.beta}
    for seed in SEEDS:
        pvalues = ndtr(-np.random.default_rng(seed).normal(2.5 * (np.arange(400) % 100 < 40 - np.arange(400) / 9)))
        for method in (ak.bh, ak.storey_bh, ak.adaptive_seqstep, ak.sabha):
            yield f"{method.__name__}, seed {seed}", method(pvalues, fdr=0.2)
        yield f"adapt, seed {seed}", described(ak.adapt(pvalues, np.arange(400), random_state=seed))
    methods = ["default", "vanilla", "glm", "gam", "forest", "em", "auto"]
    methods += ["bh", "storey_bh", "adaptive_seqstep", "sabha", "adapt"]
    table = ak.run_study(partial(ak.ranked_study, 200, 80, 25), methods, trials=3, folder="study", n_jobs=1)
    yield "study", {"table": table, "stored": sorted(path.name for path in Path("study").iterdir())}


def commands() -> Answers:
    data = ak.ranked_study(200, 50, 18, 6, random_state=0)
    table = pd.DataFrame(data.X).add_prefix("g")
    data.side.assign(gene=table.columns)[::-1].to_csv("side.csv", index=False)
    table = table.assign(y=data.y, status=np.where(data.y > 0, "ill", "well"), batch=np.arange(200) % 3)
    table.assign(ID=range(200)).to_csv("data.csv", index=False)
    table.assign(g3=table.g3.where(table.g3 < 2)).to_csv("gaps.tsv", sep="\t", index=False)
    table.to_excel("data.xlsx", index=False)
    table.to_parquet("data.parquet")
    side = mixed_side(300, np.random.default_rng(0))
    side.assign(W=two_group_statistics(expit(2 - 9 * side.u), random_state=0)[0]).to_csv("w.csv", sep=";", decimal=",")
    lines = [f"filter w.csv --w W --side u,v,kind --filter {name} --all" for name in ("auto", "vanilla", "glm", "em")]
    lines += ["filter w.csv --w W --offset 0 --fdr 0.2", "filter w.csv --w kind", "filter w.csv --w W --side uu"]
    lines += [
        "select data.csv --response y --ignore status --side side.csv",
        "select data.xlsx --response status --ignore y --fdr 0.3 --all",
        "select data.parquet --response y --ignore status --covariates batch --categorical batch --draws 3",
        "select gaps.tsv --response y --ignore status --impute --groups 0.3 --statistic lcd",
        "select gaps.tsv --response y",
        "select data.csv --response batch --response-type multiclass --all",
    ]
    for line, seed in product(lines, range(2)):
        yield f"{line} --seed {seed}", command(f"{line} --seed {seed}")
    yield "demo", command("demo --figure demo.png") | {"figure": np.fromfile("demo.png", np.uint8)}


def write_study(seed: int) -> None:
    "A cohort with missing calls, two outside studies, annotations, covariates and a case-control phenotype."
    from bed_reader import open_bed, to_bed

    rng = np.random.default_rng(seed)
    causal = ak.simulate_gwas(".", n=450 + 100 * seed, snps=400, causal=24, heritability=0.6, random_state=seed)
    with open_bed("cohort.bed") as bed:
        calls = bed.read(dtype="int8")
        properties = {name: bed.property_item(name) for name in ("sid", "chromosome", "bp_position", "pheno")}
    calls[rng.random(calls.shape) < 0.01] = -127
    calls[:, 5] = 0
    to_bed("cohort.bed", calls, properties)
    cohort = ak.read_plink("cohort")
    people = cohort.samples[["fid", "iid"]]
    status = 1 + (cohort.samples.phenotype.astype(float) > 0)
    people.assign(status=status)[:4:-1].to_csv("status.txt", sep=" ", index=False)
    people.assign(age=rng.normal(size=len(people)), site=rng.choice(list("abc"), len(people))).to_csv(
        "c.csv", index=False
    )
    cohort.variants[["id"]].assign(coding=cohort.variants.id.isin(causal.id[::2])).to_csv("a.csv", index=False)
    pd.read_csv("earlier.csv").assign(P=lambda table: table.P**0.5)[::2].to_csv("second.csv", index=False)


GWAS_OPTIONS = [
    "",
    "--sumstats earlier.csv",
    "--sumstats earlier.csv --draws 3 --jobs 2 --fdr 0.2",
    "--sumstats earlier.csv --preset paper --draws 4",
    "--sumstats earlier.csv second.csv --preset paper --draws 1 --weights 3 1 --reveal-below 0.01",
    "--sumstats earlier.csv second.csv --recipe paper --statistic lcd --filter gam --offset 0",
    "--sumstats earlier.csv --annotations a.csv --covar c.csv --pheno status.txt --fdr 0.3",
    "--sumstats earlier.csv --annotations a.csv --linkage average --correlation 0.6 --states 6 --maf 0.1",
    "--weights 1",
    "--maf 0.5",
]


def gwas() -> Answers:
    for seed in range(2):
        write_study(seed)
        for options in GWAS_OPTIONS:
            answer = command(f"gwas --bfile cohort --out out{seed} --seed {seed} {options}")
            folder = Path(f"out{seed}")
            answer |= {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}
            answer |= {path.name: np.fromfile(path, np.uint8) for path in folder.glob("*.png")}
            answer["run.json"] = (folder / "run.json").read_text()
            for stage in ("clusters", "model", "draw"):
                answer[f"stored {stage}"] = sorted(path.name for path in folder.glob(f"stages/{stage}-*"))
            yield f"{options} --seed {seed}", answer


PARTS = [filters, samplers, genotypes, statistics, estimator, simulations, commands, gwas]


def flattened(name: str, answer: object) -> Iterator[tuple[str, np.ndarray]]:
    "Nested dictionaries and tables as plain arrays."
    if isinstance(answer, dict | pd.DataFrame):
        yield f"{name} | keys", np.array(sorted(answer) if isinstance(answer, dict) else list(answer), str)
        for key, value in answer.items():
            yield from flattened(f"{name} | {key}", value)
    else:
        array = np.asarray(answer)
        yield name, array.astype(str) if array.dtype == object else array


if __name__ == "__main__":
    part = {part.__name__: part for part in PARTS}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), threadpool_limits(1):
        arrays = dict(entry for name, answer in part() for entry in flattened(name, answer))
    np.savez_compressed(sys.argv[2], **arrays)
