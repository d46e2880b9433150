"""The project under check: its settings, its files and the environment that it runs in."""
