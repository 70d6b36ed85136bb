"""The tanh fit against the genetic algorithm, and HMM generation against a dense solve."""

import numpy as np
from timing import report, timed

from lcstudy import find_lane_changes, load
from lcstudy.lane_changes import traffic_centres
from lcstudy.papers.nishiwaki2008.baum_welch import Chain
from lcstudy.papers.nishiwaki2008.hmm import DriverModel, features
from lcstudy.papers.nishiwaki2008.passing_trials import passing_trials
from lcstudy.papers.nishiwaki2008.trials import lane_change_trials
from lcstudy.papers.rahman2023 import tanh_path as tp
from lcstudy.papers.rahman2023.motion import motions
from lcstudy.timing import delimit

if __name__ == "__main__":
    from peers import dense_generator, hmmlearn_model

    data = load()
    events = delimit(data, find_lane_changes(data).events.query("kind == 'main'"))[:200]
    cases = list(
        zip(
            motions(data, events),
            [tp.Bounds.between(*pair) for pair in traffic_centres(data, events)],
            strict=True,
        )
    )
    tp.evolve_lateral(*cases[0])  # import
    direct, fast = timed(
        lambda: [[tp.fit_lateral(m, b).rmse, tp.fit_longitudinal(m).rmse] for m, b in cases], repeats=3
    )
    evolved, slow = timed(
        lambda: [[tp.evolve_lateral(m, b).rmse, tp.evolve_longitudinal(m).rmse] for m, b in cases]
    )
    detail = f"{len(cases)} {'simulated' if data.simulated else 'real'} events"
    report("tanh fit: times faster than the genetic algorithm", slow / fast, at_least=30, detail=detail)
    no_worse = (np.array(direct) <= np.array(evolved) + 1e-6).all(axis=1).mean()
    report("tanh fit: events with an error no worse, %", 100 * no_worse, at_least=99)

    model = DriverModel.fit(list(passing_trials()["trial"]))
    splits = {length: model.split(length) for length in (100, 1000, 10_000)}
    banded = {
        length: timed(lambda split=split: model.generate(split), repeats=200)[1]
        for length, split in splits.items()
    }
    dense = timed(dense_generator(model, splits[100]), repeats=50)[1]
    report("HMM generation, 100 samples: times faster than dense", dense / banded[100], at_least=20)
    report(
        "HMM generation: time for 10,000 samples over that for 1,000",
        banded[10_000] / banded[1000],
        at_most=15,
    )

    observed = [features(trial) for trial in lane_change_trials(data)["trial"][:200]]
    lengths, samples = np.array([len(each) for each in observed]), np.vstack(observed)
    samples /= samples.std(axis=0)
    start = Chain.from_equal_parts(samples, lengths, 3, shared=False)

    def twenty_rounds(chain=start):
        for _ in range(20):
            chain, _ = chain.improved(samples, lengths, shared=False)

    theirs = timed(lambda: hmmlearn_model(start, shared=False, rounds=20).fit(samples, lengths), repeats=2)[1]
    report(
        "HMM training, 200 trials: times faster than hmmlearn",
        theirs / timed(twenty_rounds, repeats=3)[1],
        at_least=5,
    )
