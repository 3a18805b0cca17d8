import sys
import threading

from fronthaul.command import notice, silenced
from fronthaul.progress import stage


def test_silence_covers_notices_and_progress_of_its_own_thread_only(capsys):
    with silenced():
        notice("hidden")
        with stage("hidden too", 2, is_long=True) as advance:
            advance(2)
        other = threading.Thread(target=notice, args=["from another thread"])
        other.start()
        other.join()
    notice("afterwards")
    assert capsys.readouterr().err == "from another thread\nafterwards\n"


def test_a_terminal_that_has_closed_stops_no_run(monkeypatch):
    class Closed:
        tries = 0

        def write(self, text):
            self.tries += 1
            raise OSError(5, "Input/output error")

    monkeypatch.setattr(sys, "stderr", Closed())
    notice("nobody reads this")
    assert sys.stderr.tries == 1
