"""Run many fault schedules, or replay one: `python -m tests.simulation --count 20000`."""

import gc
import sys

from tests.simulation.runner import main

gc.freeze()
gc.set_threshold(50_000)
sys.exit(main())
