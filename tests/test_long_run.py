from benchmarks.long_run import errors


def test_pytorch_numpy_and_c_still_agree_after_a_million_steps():
    assert max(errors(1_000_000, ["c"]).values()) < 1e-4
