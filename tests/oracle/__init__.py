"""An oracle that runs: generated programs, judged by identity and then by `ogpy check`."""
