"""What follows from actual and expected deaths together."""
