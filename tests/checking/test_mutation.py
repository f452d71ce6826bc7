from collections import Counter

import pytest
from mutation import outcome, trials


@pytest.mark.filterwarnings("ignore::symfish.SymfishWarning")
@pytest.mark.parametrize("seed", range(4))
def test_no_wrong_verdict_and_few_undecided(seed):
    """Four seeds of 260 claims. Every witness is put into the oracle's own formulas."""
    results = [(outcome(trial)[0], trial) for trial in trials(260, seed)]
    assert [(kind, trial.claim) for kind, trial in results if kind in ("wrong", "bad witness")] == []
    assert Counter(kind for kind, _ in results)["undecided"] < 0.02 * len(results)
    assert 0.3 < sum(trial.is_true for _, trial in results) / len(results) < 0.7
