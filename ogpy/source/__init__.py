"""The libcst front end: declarations without type inference, and changes to source."""
