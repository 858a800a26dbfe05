import numpy as np
import pytest

from somnophone.read.oximetry import clean_pulse, clean_spo2

NAN = np.nan


@pytest.mark.parametrize(
    ("clean", "values", "expected"),
    [
        (clean_spo2, [96, 0, 127, 255, -1, NAN, 0.1], [96] + [NAN] * 6),
        (clean_spo2, [50, 49, 100.002], [50, NAN, 100]),
        (clean_spo2, [0.93, 1, 0.5, 0, 1.27, 255], [93, 100, 50, NAN, NAN, NAN]),
        (clean_spo2, [1, 1, 1], [NAN] * 3),
        (clean_pulse, [60, 127, 0, -1, 255, 511, 65535], [60, 127] + [NAN] * 5),
    ],
)
def test_codes_are_masked_and_true_readings_kept(clean, values, expected):
    cleaned = np.concatenate(list(clean([np.float32(values)])))
    np.testing.assert_array_equal(cleaned, np.float32(expected))
