"""Run the notebooks and write their figures."""
