"""Kills `fleet run` at random moments: python -m benchmarks.kills [KILLS]

After each kill, both published files must be whole, and old or new. A project takes up to five
kills in a row, so that some meet a recovery; then a plain run must end where a clean one does.
"""

import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from fleet_pipeline_tests.faults.processes import kill_after, seconds_of_a_run

IN_A_ROW = 5
# With one job Dagster takes the steps, and with two the command does.
JOBS = ("1", "2")


def main(kills):
    # Not at the top: each command imports this file, and would then have Dagster loaded.
    from fleet_pipeline_tests.faults.story import Story

    draw, found = random.Random(0), Counter()
    with tempfile.TemporaryDirectory() as folder:
        story, root = Story(Path(folder)), Path(folder) / "project"
        story.lay_out()
        seconds = {
            way: seconds_of_a_run(story.copy_to(Path(folder) / way), "--jobs", way) for way in JOBS
        }
        while found.total() < kills:
            shutil.rmtree(root, ignore_errors=True)
            story.copy_to(root)
            for _ in range(min(IN_A_ROW, kills - found.total())):
                way = draw.choice(JOBS)
                if not kill_after(root, draw.uniform(0, seconds[way]), "--jobs", way):
                    break
                state = story.published(root)
                found["farm's file {}, fleet's {}".format(*state)] += 1
                if state == ("new", "new"):
                    break
            story.assert_recovers(root)
            print(f"{found.total()} kills survived: {dict(found)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
