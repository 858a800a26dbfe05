import numpy as np
import pytest

from somnophone.detect.eeg import network
from training import fit_stager


def test_back_propagation_gives_the_slope_of_the_loss():
    rng = np.random.default_rng(0)
    layers = fit_stager.initial_layers(7, rng)
    inputs = rng.normal(size=(2, 40, 7)).astype(np.float32)
    targets = rng.integers(-1, 5, (2, 40))

    def loss(changed):
        probabilities = network.forward(changed, inputs)[-1].astype(float)
        chosen = np.take_along_axis(probabilities, targets[..., None], axis=2)[..., 0]
        return -np.mean(fit_stager.STAGE_WEIGHTS[targets] * np.log(chosen))

    for n, slope in enumerate(fit_stager.gradients(layers, inputs, targets)):
        step = 1e-3 * slope / np.linalg.norm(slope)
        up, down = (loss([*layers[:n], layers[n] + s, *layers[n + 1 :]]) for s in (step, -step))
        assert (up - down) / 2e-3 == pytest.approx(np.linalg.norm(slope), rel=0.03)
