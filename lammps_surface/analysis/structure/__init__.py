"""Local structure from bonds."""
