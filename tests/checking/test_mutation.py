from collections import Counter

import pytest
from mutation import outcome, trials

import symfish as sf
from symfish.checking.case import Case
from symfish.checking.kinds.lyapunov import _Function
from symfish.checking.regions import Regions


@pytest.mark.filterwarnings("ignore::symfish.SymfishWarning")
@pytest.mark.parametrize("seed", range(4))
def test_no_wrong_verdict_and_few_undecided(seed):
    """Four seeds of 260 claims. Every witness is put into the oracle's own formulas."""
    results = [(outcome(trial)[0], trial) for trial in trials(260, seed)]
    assert [(kind, trial.claim) for kind, trial in results if kind in ("wrong", "bad witness")] == []
    assert Counter(kind for kind, _ in results)["undecided"] < 0.02 * len(results)
    assert 0.3 < sum(trial.is_true for _, trial in results) / len(results) < 0.7


@pytest.mark.filterwarnings("ignore::symfish.SymfishWarning")
def test_no_false_claim_is_proved_even_with_the_search_for_witnesses_switched_off(monkeypatch):
    for search in ("at_random", "along_edges", "by_climbing"):
        monkeypatch.setattr(Regions, search, lambda self: None)
    monkeypatch.setattr(_Function, "counterexample", lambda self, is_close: None)
    monkeypatch.setattr(Case, "samples", lambda *arguments: iter(()))
    false = [trial for trial in trials(300, 4) if not trial.is_true and "first_integral" not in trial.claim]
    assert len(false) > 100
    assert [trial.claim for trial in false if sf.check(trial.model, **trial.claim).verdict == "holds"] == []
