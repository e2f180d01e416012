"""`trunccomp selftest` passes on a sound installation, and fails on one that is not."""

import trunccomp as tc
from trunccomp._cli import main, selftest


def test_it_checks_every_target_and_leaves_the_choice_as_it_was(capsys):
    before = tc.build_info()
    assert main(["selftest"]) == 0
    record = capsys.readouterr().out
    assert all(f"\n{target} " in record for target in before["simd_available"])
    assert tc.__version__ in record
    assert "FAIL" not in record
    assert tc.build_info() == before


def test_an_error_in_the_eighth_digit_fails(monkeypatch, capsys):
    cases = selftest._cases()
    cases[0]["expected"][0][-1] += 1e-7
    monkeypatch.setattr(selftest, "_cases", lambda: cases)
    assert main(["selftest"]) == 1
    assert capsys.readouterr().out.count("FAIL") == len(tc.build_info()["simd_available"])
