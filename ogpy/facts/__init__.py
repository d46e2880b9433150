"""Gathers what the rules need to know of one module, from its graphs and from summaries."""
