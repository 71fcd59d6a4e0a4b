"""A known test in any layout is read rightly, refused, or warned of with its `--layout`."""

from collections import Counter

import lab_tables
import pytest

from ssalt_sym.errors import ON_COMMAND_LINE


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "seeds",
    # The reader was not tuned on the second.
    [
        range(2 * len(lab_tables.WRITERS)),
        pytest.param(range(910_000, 915_000), marks=pytest.mark.study),
    ],
)
def test_no_layout_is_misread(tmp_path, seeds):
    spelling = ON_COMMAND_LINE.set(True)
    try:
        verdicts = {seed: lab_tables.judge(tmp_path / "a.csv", seed) for seed in seeds}
    finally:
        ON_COMMAND_LINE.reset(spelling)
    for made_up in (False, True):
        own = [one for one in verdicts.values() if one.made_up == made_up]
        mended = Counter(one.outcome for one in own if one.mended)
        print(f"\n{len(own)} files with {'some made-up' if made_up else 'only real'} headers")
        for outcome, count in sorted(Counter(one.outcome for one in own).items()):
            print(f"  {outcome}: {count}, and a remedy gives the true lives in {mended[outcome]}")
    misread = [seed for seed, one in verdicts.items() if one.outcome == "misread"]
    needless = [seed for seed, x in verdicts.items() if x.outcome == "refused" and not x.made_up]
    print("Misread:", misread, "Refused needlessly:", needless)
    assert len(misread) <= 0.002 * len(seeds)
    assert len(needless) <= 0.01 * len(seeds)
