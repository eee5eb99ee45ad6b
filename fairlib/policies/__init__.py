"""The ways to dispatch: one file for each family, with its rule, parameters and stored form."""
