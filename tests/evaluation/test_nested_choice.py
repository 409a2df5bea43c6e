import numpy as np
import pandas as pd
import pytest

from harflow.evaluation import nested_choice
from harflow.evaluation.nested_choice import Candidate

RECORDINGS = pd.DataFrame({"recording": np.arange(60).astype(str), "label": ["a", "b"] * 30})
RECORDINGS = RECORDINGS.assign(subject=(RECORDINGS.index // 6).astype(str), start_s=0, end_s=1)
GROUPS = nested_choice.subject_groups(RECORDINGS)


def candidate(is_right):
    """Its every model is right about the same recordings."""
    labels = RECORDINGS["label"]
    rows = RECORDINGS.assign(predicted=labels.where(is_right, labels.map({"a": "b", "b": "a"})))
    folds = nested_choice.inner_folds(GROUPS)
    inner = pd.concat(rows[rows["recording"].isin(f.test)].assign(fold=f.name) for f in folds)
    return Candidate(rows, nested_choice.inner_scores(inner, GROUPS, by_time=False))


def test_the_best_of_many_guesses_looks_good_but_choosing_it_does_not():
    rng, best, nested = np.random.default_rng(0), [], []
    for _ in range(6):
        guesses = rng.random((8, 60)) < 0.5
        best.append(guesses.mean(axis=1).max())
        candidates = dict(zip("abcdefgh", map(candidate, guesses), strict=True))
        nested.append(nested_choice.nested_score(candidates, GROUPS, by_time=False).accuracy)
    assert np.mean(best) > 0.57
    assert np.mean(nested) == pytest.approx(0.5, abs=0.05)


def test_a_groups_own_results_have_no_part_in_its_choice():
    """One candidate is the best overall only by the first group, which must not choose it."""
    is_first = RECORDINGS["recording"].isin(GROUPS[0].test).to_numpy()
    steady, lucky = ~is_first, np.arange(60) != np.flatnonzero(~is_first)[0]
    candidates = {"steady": candidate(steady), "lucky": candidate(lucky)}
    nested = nested_choice.nested_score(candidates, GROUPS, by_time=False)
    assert nested.chosen == {"steady": 1, "lucky": 4}
    assert nested.accuracy == (steady & lucky).mean()


def test_no_model_that_a_group_chooses_by_was_trained_on_it():
    folds = nested_choice.inner_folds(GROUPS)
    trained_on = {fold.name: set(fold.training(RECORDINGS["recording"])) for fold in folds}
    for group in GROUPS:
        # Only the models that have seen the group are right.
        rows = pd.concat(
            RECORDINGS[RECORDINGS["recording"].isin(fold.test)].assign(
                fold=fold.name,
                predicted="c" if trained_on[fold.name].isdisjoint(group.test) else "a",
            )
            for fold in folds
        )
        scores = nested_choice.inner_scores(rows, GROUPS, by_time=False)
        assert [name for name, score in scores.items() if not score] == [group.name]
