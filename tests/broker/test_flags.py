import pytest

from broker.__main__ import main


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--loss 30", "must be from 0 to 0.5, not 30; for 30% give 0.3"),
        ("--loss 0.5%", "must be from 0 to 0.5, not 0.5%; for 0.5% give 0.005"),
        ("--loss 0.7", "must be from 0 to 0.5, not 0.7"),
        ("--delay-ms nan", "must be from 0 to 10000, not nan"),
        ("--delay-ms soon", "'soon' is not a number"),
    ],
)
def test_a_bad_flag_gets_one_line(capsys, flags, said):
    with pytest.raises(SystemExit, match="2"):
        main(flags.split())
    assert capsys.readouterr().err == f"error: argument {flags.split()[0]}: {said}\n"
