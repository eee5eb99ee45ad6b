"""The best possible dispatcher, as a constrained Markov decision process."""
