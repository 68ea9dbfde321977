import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from floreo_ros.core.models.scatter.centroid import correct_centroid, transition
from floreo_ros.core.models.scatter.fit import Poses
from floreo_ros.core.models.state import SIDEWAYS, velocity
from floreo_ros.core.tracking import motion, tracker

seeds = st.integers(0, 10**6)


def state(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(0, 0.3, (9, 9))
    return rng.normal(0, [10, 10, 2, 10, 2, 0.3, 1, 0.1, 0.1])[None], (root @ root.T + 0.01 * np.eye(9))[None]


def papers_step(x, w, t):
    """The paper's equations written out, with the heading's own noise."""
    heading, speed = x[2] + t * x[5] + w[2], x[3] + t * x[4] + w[3]
    shift = (
        t / 2 * (speed * np.array([np.cos(heading), np.sin(heading)]) + x[3] * np.array([np.cos(x[2]), np.sin(x[2])]))
    )
    return np.array([*(x[:2] + shift + w[:2]), heading, speed, x[4] + w[4], x[5] + w[5]])


def slopes(function, at):
    return np.column_stack([(function(at + d) - function(at - d)) / 2e-6 for d in 1e-6 * np.eye(len(at))])


@given(seeds, st.floats(0.01, 1))
def test_is_the_papers_model_with_both_jacobians(seed, interval):
    mean = state(seed)[0]
    mean[0, SIDEWAYS] = 0
    x, none = mean[0, :6], np.zeros(6)
    moved, by_state, by_noise = motion.step(mean, interval, np.ones(1))
    assert moved[0, :6] == pytest.approx(papers_step(x, none, interval))
    assert by_state[0, :6, :6] == pytest.approx(slopes(lambda v: papers_step(v, none, interval), x), abs=1e-6)
    assert by_noise[0, :6, :6] == pytest.approx(slopes(lambda w: papers_step(x, w, interval), none), abs=1e-6)


@given(seeds)
def test_jacobian_with_sideways_speed(seed):
    mean, grip = state(seed)[0], np.array([0.7])
    assert motion.step(mean, 0.2, grip)[1][0] == pytest.approx(
        slopes(lambda v: motion.step(v[None], 0.2, grip)[0][0], mean[0]), abs=1e-6
    )


def test_follows_the_differential_equation():
    mean = np.array([[0, 0, 0.3, 300, 5, 0.2, 0, 1, 1]], dtype=float)
    exact = solve_ivp(lambda _, s: [s[3] * np.cos(s[2]), s[3] * np.sin(s[2]), 0.2, 5], (0, 1), mean[0, :4], rtol=1e-10)
    for _ in range(10):
        mean = motion.step(mean, 0.1, np.ones(1))[0]
    assert mean[0, :4] == pytest.approx(exact.y[:, -1], abs=0.02)


def test_noise_grows_with_the_real_interval():
    def variance(steps):
        mean, covariance = np.zeros((1, 9)), np.zeros((1, 9, 9))
        for _ in range(steps):
            mean, covariance = motion.predict(mean, covariance, 1 / steps, np.full((1, 9), 0.5), np.ones(1))
        return covariance[0, 5, 5]

    assert variance(1) == pytest.approx(2.5) == variance(20)


@given(seeds, st.sampled_from([2, 3]))
def test_corrections_agree_with_the_information_form(seed, count):
    mean, covariance = state(seed)
    told = np.s_[:count]
    picks, noise, innovation = np.eye(9)[told], np.diag([0.5, 0.5, 0.1][told]), np.array([0.3, -0.2, 0.1][told])
    posterior = np.linalg.inv(np.linalg.inv(covariance[0]) + picks.T @ np.linalg.inv(noise) @ picks)
    change = posterior @ picks.T @ np.linalg.solve(noise, innovation)
    for result in (
        tracker.correct(mean, covariance, picks[None], innovation[None], noise[None]),
        tracker.correct_fitted(
            mean, covariance, np.arange(count), mean[:, told] + change[told], posterior[None, told, told]
        ),
    ):
        assert result[0][0] == pytest.approx(mean[0] + change)
        assert result[1][0] == pytest.approx(posterior, abs=1e-9)


def test_centroid_heading_wraps_and_is_skipped_at_rest():
    predicted = Poses.about(np.zeros(2, int), np.zeros(2, complex), np.ones(2), np.full(2, 3.1), 1.0)
    moved = np.array([5 * np.exp(-3.1j), 0.01j])
    heading = correct_centroid(predicted, moved, np.zeros(2), np.ones(3), np.full(2, 0.1)).pose[:, 2]
    assert heading == pytest.approx([np.pi, 3.1])


@given(seeds, st.floats(-7, 7))
def test_turning_keeps_the_velocity(seed, heading):
    mean, covariance = state(seed)
    assert velocity(motion.turn_to(mean, covariance, np.array([heading]))[0]) == pytest.approx(velocity(mean))


def test_class_transition_is_the_kernel():
    belief, kernel = np.array([0.7, 0.2, 0.1]), np.full((3, 3), 0.05) + 0.85 * np.eye(3)
    assert transition(belief, 0.9) == pytest.approx(kernel @ belief)


@given(seeds, st.floats(-0.2, 0.5))
def test_a_thing_with_no_shape_is_predicted_as_any_other(seed, interval):
    rng, used = np.random.default_rng(seed), np.isin(np.arange(9), (0, 1, 3, 6))
    mean, root = rng.normal(size=(3, 9)) * used, rng.normal(size=(3, 9, 9)) * used[:, None]
    covariance, noise = root @ root.swapaxes(1, 2), np.tile(0.3 * np.isin(np.arange(9), (3, 6)), (3, 1))
    expected = motion.predict(mean, covariance, interval, noise, np.ones(3))
    motion.drift_on(mean, covariance, interval, 0.3)
    assert mean == pytest.approx(expected[0]) and covariance == pytest.approx(expected[1])
