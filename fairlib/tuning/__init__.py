"""Search a family of policies by simulation, and check the one found on fresh draws."""
