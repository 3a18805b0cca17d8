"""Speed, each figure beside a baseline from the same run. Run them on an idle machine."""
