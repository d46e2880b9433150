"""From one module to its findings: the analysis, the rules and the suppressions."""
