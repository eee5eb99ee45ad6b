"""The paper's teams, figures and theory, as data and functions for the notebooks."""
