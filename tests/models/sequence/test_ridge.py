from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge as Reference

from harflow.models.sequence import ridge, ridge_solvers
from harflow.models.sequence.discriminant import with_discriminant
from harflow.models.sequence.fold_cache import FoldCache, ProductCache
from harflow.models.serialisation import dump_estimator, load_estimator

BLOCKS = [slice(0, 12), slice(12, 20)]


def make_subjects(count=4, rows=30):
    """A fifth of the rows lack the second block."""
    rng, made = np.random.default_rng(0), []
    for key in range(count):
        codes = rng.choice(3, rows, p=[0.6, 0.3, 0.1])
        present = np.column_stack([np.ones(rows, bool), rng.random(rows) < 0.8])
        values = (5 + rng.normal(size=(rows, 20)) + codes[:, None]).astype(np.float32)
        made.append(
            ridge_solvers.SubjectRows(key, values * present.repeat([12, 8], axis=1), present, codes)
        )
    return made


def prepared(subjects, weights):
    values, present = (
        np.vstack([getattr(s, key) for s in subjects]) for key in ("values", "present")
    )
    parts = []
    for block, has in zip(BLOCKS, present.T, strict=True):
        columns = values[:, block].astype(float)
        centred = (columns - np.average(columns[has], 0, weights[has])) * has[:, None]
        variance = np.average(np.sum(centred[has] ** 2, axis=1), 0, weights[has])
        parts.append(centred / np.sqrt(2 * variance))
    return np.hstack(parts), values, present


@pytest.mark.parametrize("min_tridiagonal_rows", [2, 1000])
def test_the_closed_form_is_a_refit_without_each_subject(min_tridiagonal_rows, monkeypatch):
    monkeypatch.setattr(ridge_solvers, "_MIN_TRIDIAGONAL_ROWS", min_tridiagonal_rows)
    subjects = make_subjects()
    codes = np.concatenate([subject.codes for subject in subjects])
    rows, values, present = prepared(subjects, np.ones(120))
    rows, targets = np.column_stack([rows, np.ones(120)]), np.eye(3)[codes] - 1 / 3
    weights = 1 / np.bincount(codes)[codes] * 40
    fit, peer = (
        ridge_solvers.solve_dual(subjects, BLOCKS, 3, ProductCache())[5],
        Reference(1, fit_intercept=False),
    )
    whole = peer.fit(rows, targets, weights).predict(rows)
    np.testing.assert_allclose(fit.refit().scores(values, present), whole, atol=1e-4)
    for is_test in np.arange(120) // 30 == np.arange(4)[:, None]:
        expected = peer.fit(rows[~is_test], targets[~is_test], weights[~is_test]).predict(
            rows[is_test]
        )
        np.testing.assert_allclose(fit.held_out[is_test], expected, atol=1e-4)


def test_a_standardised_block_is_solved_as_if_it_had_been_scaled_before():
    subjects = [replace(rows, values=rows.values.astype(float)) for rows in make_subjects()]
    _, values, present = prepared(subjects, np.ones(120))
    spread = values[present[:, 1], 12:].std(axis=0)
    factors = np.append(np.ones(12), 1 / (spread + 0.3 * spread.mean()))
    scaled = [replace(subject, values=subject.values * factors) for subject in subjects]
    fit = ridge_solvers.solve_dual(subjects, BLOCKS, 3, ProductCache(), standardised=[1])[3]
    expected = ridge_solvers.solve_dual(scaled, BLOCKS, 3, ProductCache())[3]
    np.testing.assert_allclose(fit.held_out, expected.held_out, atol=1e-4)
    scores = fit.refit().scores(values, present), expected.refit().scores(values * factors, present)
    np.testing.assert_allclose(*scores, atol=1e-4)


def test_sums_by_subject_give_scikit_learns_ridge():
    subjects = make_subjects()
    weights = np.concatenate(
        [ridge_solvers._root_weights(subject.codes, 0.25) ** 2 for subject in subjects]
    )
    rows, values, present = prepared(subjects, weights)
    targets = np.eye(3)[np.concatenate([subject.codes for subject in subjects])]
    expected = Reference(1).fit(rows, targets, weights).predict(rows)
    scores = (
        ridge_solvers.solve_primal(subjects, BLOCKS, 3, ProductCache())[1]
        .refit()
        .scores(values, present)
    )
    np.testing.assert_allclose(scores, expected, atol=1e-3)


def table(seed, frames, length=12, noise=0.2):
    """Four subjects' shares for two sensors, as clips or as frames with a label for `length`."""
    rng = np.random.default_rng(seed)
    codes = (rng.random(800) < 0.3).astype(int).repeat(length if frames else 1)[:800]
    rows = pd.DataFrame(index=pd.Index(np.arange(800) // (200 if frames else 1), name="recording"))
    for name in ("a.acc.shares", "b.acc.shares"):
        shares = np.clip(0.4 + 0.1 * codes[:, None] + rng.normal(0, noise, (800, 16)), 0, 1)
        rows[name] = list((255 * shares).astype(np.uint8) if frames else shares.astype(np.float32))
    return rows, codes.astype(str), np.arange(800) // 200


@pytest.mark.parametrize(("frames", "max_dual_rows"), [(False, 2000), (False, 10), (True, 2000)])
def test_it_learns_is_calibrated_and_has_a_model_for_a_lone_sensor(
    frames, max_dual_rows, monkeypatch
):
    monkeypatch.setattr(ridge, "_MAX_DUAL_ROWS", max_dual_rows)
    model = load_estimator(dump_estimator(ridge.ridge().fit(*table(0, frames))))
    new, labels, _ = table(1, frames)
    probabilities, right = model.predict_proba(new), model.predict(new) == labels
    assert right.mean() > 0.85
    assert probabilities.max(axis=1).mean() == pytest.approx(right.mean(), abs=0.05)
    rows, *rest = table(0, frames)
    alone = ridge.ridge().fit(rows.drop(columns="a.acc.shares"), *rest)
    lacking = model.predict_proba(new.drop(columns="a.acc.shares"))
    np.testing.assert_array_equal(lacking, alone.predict_proba(new))


@pytest.mark.parametrize("frames", [False, True])
def test_shared_work_changes_no_bit(frames):
    (rows, labels, groups), cache = table(0, frames), FoldCache()
    for held_out in range(2):
        training = [array[groups != held_out] for array in (rows, labels, groups)]
        (shared := ridge.ridge()).fit_held_out(*training, cache)
        assert dump_estimator(shared) == dump_estimator(ridge.ridge().fit(*training))


def test_windows_follow_the_length_of_the_annotations():
    brief, long = (ridge.ridge().fit(*table(0, True, length)) for length in (2, 50))
    assert max(brief.windows_) <= 5 < 31 == max(long.windows_)


def test_invariant_convolutions_get_a_ridge_of_their_own():
    rows, labels, groups = table(0, frames=False)
    rows.columns = ["a.csi.convolutions.shares", "a.csi.convolutions.invariant"]
    both, *alone = (
        ridge.ridge().fit(rows[columns], labels, groups).linear_model_.weights
        for columns in (rows.columns, rows.columns[:1], rows.columns[1:])
    )
    np.testing.assert_allclose(both, np.vstack(alone) / 2, rtol=1e-5)


def test_the_discriminant_gains_from_noise_that_scores_share():
    """The model gives its features as they are. Half of the rows are new to the discriminant."""
    rng, codes = np.random.default_rng(0), np.arange(900) % 3
    shared = rng.normal(0, 0.5, (900, 1)) * [1, 1, -2]
    scores = 0.6 * np.eye(3)[codes] + shared + rng.normal(0, 0.1, (900, 3))
    identity = ridge_solvers.LinearModel(np.eye(3), np.zeros((1, 3)), np.zeros(3))
    fit = ridge_solvers.PenaltyFit(scores[:450], lambda: identity)
    mixed = with_discriminant(fit, codes[:450], np.arange(450) // 90)
    new_scores = mixed.refit().scores(scores[450:], np.ones((450, 1)))
    plain, held_out, new = (
        np.mean(rows.argmax(axis=1) == codes[:450])
        for rows in (scores[450:], mixed.held_out, new_scores)
    )
    assert new > plain + 0.03
    assert held_out == pytest.approx(new, abs=0.05)


@pytest.mark.parametrize("size", [1, 2, 50, ridge_solvers._MIN_TRIDIAGONAL_ROWS])
def test_the_rotated_inverses_hold_for_a_singular_gram_matrix(size):
    values = np.random.default_rng(0).normal(size=(size, 5))
    gram, penalties = values @ values.T, [0.003, 3]
    rotation, inverses = ridge_solvers._rotated_inverses(gram.copy(), penalties)
    for penalty, inverse in zip(penalties, inverses, strict=True):
        expected = np.linalg.inv(gram + penalty * np.eye(size))
        np.testing.assert_allclose(inverse @ rotation.T, expected, atol=1e-8)
