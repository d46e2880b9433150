"""Follows values through code, and says what it saw as facts. It judges nothing."""
