"""What the families of policies are built from."""
