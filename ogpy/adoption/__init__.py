"""What brings ogpy into a project."""
