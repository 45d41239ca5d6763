"""The threshold, the error curve and its file, and the sensitivity."""

import numpy as np
import pytest

from building import assert_mean
from channel.paths import NOISE_MW, modelled
from d2dsim import InputError, Scenario
from d2dsim.channel.interface import INTERFERENCE, PATH_LOSS, RECEIVED

CURVE = ((0.0, 0.9), (4.5, 0.5), (10.0, 0.1))


def judge(snr_db, noise_rise_db=0, **radio):
    each, air = np.arange(20_000), modelled([(0, 0), (1, 1)], **radio)
    powers = NOISE_MW * 10 ** (snr_db / 10), NOISE_MW * (10 ** (noise_rise_db / 10) - 1)
    return air.judge(*(np.full(20_000, mw) for mw in powers), 0 * each, each % 2, each // 2)


def test_the_threshold_names_the_cause():
    found = [set(judge(*db)) for db in ((5.01, 0), (4.99, 0), (4.99, 9), (8, 3.1))]
    assert found == [{RECEIVED}, {PATH_LOSS}, {PATH_LOSS}, {INTERFERENCE}]


def test_a_frame_below_the_sensitivity_is_lost_whatever_its_sinr():
    assert set(judge(14.9, sensitivity_dbm=-90)) == {PATH_LOSS}
    assert set(judge(15.1, sensitivity_dbm=-90)) == {RECEIVED}


@pytest.mark.parametrize(("snr_db", "error"), [(-0.1, 1), (2.25, 0.7), (7.25, 0.3), (40, 0.1)])
def test_frames_fail_at_the_rate_of_the_curve(snr_db, error):
    assert_mean(judge(snr_db, error_curve=CURVE) == PATH_LOSS, error)


def test_under_a_curve_interference_is_blamed_only_for_the_frames_that_it_adds():
    alone, disturbed = judge(7.25, error_curve=CURVE), judge(7.25, 5, error_curve=CURVE)
    assert ((alone == PATH_LOSS) == (disturbed == PATH_LOSS)).all()
    assert_mean(disturbed == INTERFERENCE, 0.7 - 0.3)


@pytest.mark.parametrize(
    ("radio", "threshold_db"),
    [
        ({"preset": "wifi"}, 4),
        ({"preset": "wifi", "rate_bit_per_s": 12e6}, 4),
        ({"preset": "wifi", "rate_bit_per_s": 30e6}, 9.7),
        ({"preset": "wifi", "rate_bit_per_s": 54e6}, 16.6),
        ({"preset": "wifi", "rate_bit_per_s": 54e6, "sinr_threshold_db": 4}, 4),
        ({"access": "csma", "rate_bit_per_s": 12e6}, 5),
        ({"access": "csma", "rate_bit_per_s": 24e6}, 8.1),
        ({"rate_bit_per_s": 54e6}, 5),
    ],
)
def test_unset_the_threshold_follows_the_rate(radio, threshold_db):
    assert Scenario(radio=radio).radio.sinr_threshold_db == threshold_db


@pytest.mark.parametrize(
    "content",
    [
        b"0,0.9\n4.5,0.5\n10,0.1",
        b"sinr_db,error_rate\r\n10,0.1\r\n4.5,0.5\r\n0,0.9\r\n,\r\n",
        "Receiver 3\n\nSNR (dB);BLER\n0;0,9\n4,5;0,5\n10;1E-1\n".encode("utf-16"),
        b'\xef\xbb\xbf"PER","mcs","SINR"\n"90%",3,0\n"50%",3,4.5\n"10%",3,10\n',
        b"snr\tper [%]\n0\t90\n4.5\t50\n10\t10\n",
        b"# measured\n  0    .9\n 4.5   .5\n10 .1\n",
    ],
)
def test_a_curves_file_becomes_rows(tmp_path, content):
    (tmp_path / "curve.csv").write_bytes(content)
    assert Scenario(radio={"error_curve": tmp_path / "curve.csv"}).radio.error_curve == CURVE


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("", "no row of two numbers"),
        ("sinr,per\n#N/A,1\n2,0.5\n4,0.1\n", "line 2 has '#N/A'"),
        ("sinr,per\n0,1\n2,\n4,0.1\n", "line 3"),
        ("sinr,ber\n0,0.1\n4,0.001\n", "not a bit's"),
        ("sinr,pdr\n0,0.1\n4,0.9\n", "1 less this"),
        ("Eb/N0,fer\n5,1\n10,0.4\n", "not an SINR"),
        ("0,1,1\n4,0.1,0.5\n", "3 columns"),
        ("0,1\n" * 300_000, "limit"),
        ([[0, 100], [4, 50]], "from 0 to 1"),
        ([[0, 0.1], [4, 0.9]], "success rate"),
        ([[0, 1], [0, 0.5], [4, 0]], "two error rates"),
        ([[0, 1]], "2 to 10,000 rows"),
        ([0, 1], "each row is a list"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_curve_that_cannot_be_meant_is_refused(tmp_path, given, words):
    if isinstance(given, str):
        (tmp_path / "curve.csv").write_text(given)
        given = tmp_path / "curve.csv"
    with pytest.raises(InputError, match=rf"radio\.error_curve.*{words}"):
        Scenario(radio={"error_curve": given})
