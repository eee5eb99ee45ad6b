"""The fairness programs: PS (workload) and PT (wait) with its variants."""
