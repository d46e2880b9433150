"""Scopes, types, code, facts and findings: the data that front ends make and rules read."""
