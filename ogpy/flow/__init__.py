"""Gives each node of a graph its types, and lists the moves that follow from them."""
