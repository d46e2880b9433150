"""What a refinement means, the rules that give it, and their proofs."""
